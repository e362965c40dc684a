// Gets a publisher's data, with progress and a way to cancel. components/server/fetching.py is the other end.
window.fetching = (() => {
  const PART = 2 ** 20;
  const UN_NAME = /^WPP\d{4}_Life_Table_Abridged.*\.(csv|gz)$/i;
  const UN_COLUMNS = ["ISO3_code", "AgeGrpSpan", "mx"];
  const SMALL = 2 * 2 ** 20;
  const GONE = "Longview stopped answering before the data was stored. Start it again, then try once more.";

  /** @typedef {{ progress?: string, share?: number | null, error?: string, addresses?: string[] }} Line */
  /** @typedef {(text: string, share?: number | null) => void} Show */

  /**
   * Yields each line of a reply as it comes. A refusal is a reply of one line.
   * @param {string} address
   * @param {Blob | object} content
   * @param {AbortSignal} signal
   * @returns {AsyncGenerator<Line>}
   */
  async function* post(address, content, signal) {
    const isFile = content instanceof Blob;
    const headers = { "Content-Type": isFile ? "application/octet-stream" : "application/json" };
    const body = isFile ? content : JSON.stringify(content);
    const response = await fetch(address, { method: "POST", headers, body, signal });
    if (!response.ok || !response.body) {
      yield { error: `The server refused this (${response.status}).` };
      return;
    }
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
      const lines = (unfinished + piece.value).split("\n");
      unfinished = lines.pop() ?? "";
      yield* lines.map((line) => JSON.parse(line));
    }
  }

  /**
   * Shows the progress in a reply, and gives its outcome.
   * @param {AsyncGenerator<Line>} lines
   * @param {Show} show
   */
  async function outcome(lines, show) {
    /** @type {Line} */
    let last = { error: GONE };
    for await (const line of lines) {
      if (line.progress) show(line.progress, line.share);
      else last = line;
    }
    return last;
  }

  /**
   * Gives a message with each of the addresses in it as a link.
   * @param {string} message
   * @param {string[]} addresses
   */
  function linked(message, addresses) {
    const text = Object.assign(document.createElement("span"), { className: "lines" });
    for (const word of message.split(/( )/)) {
      const link = { href: word, textContent: word, target: "_blank", rel: "noreferrer" };
      text.append(addresses.includes(word) ? Object.assign(document.createElement("a"), link) : word);
    }
    return text;
  }

  /**
   * Does some work behind a box with its progress and Cancel. The scenario cannot change meanwhile.
   * @param {(show: Show, signal: AbortSignal) => Promise<Line>} work
   */
  async function watched(work) {
    const box = Object.assign(document.createElement("dialog"), {
      className: "fetching",
      ariaLabel: "Getting the data",
    });
    const text = Object.assign(document.createElement("p"), { textContent: "Starting…" });
    const bar = Object.assign(document.createElement("progress"), { ariaLabel: "Progress" });
    const cancel = Object.assign(document.createElement("button"), { className: "button", textContent: "Cancel" });
    const cancelling = new AbortController();
    cancel.addEventListener("click", () => box.close());
    box.addEventListener("close", () => cancelling.abort()); // Escape closes it too
    box.append(text, bar, cancel);
    document.body.append(box);
    document.body.classList.add("sending");
    box.showModal();

    /** @type {Show} */
    function show(progress, share) {
      text.textContent = progress;
      if (typeof share === "number") bar.value = share;
      else bar.removeAttribute("value");
    }
    /** @type {Line} */
    const reply = await work(show, cancelling.signal).catch(() => ({ error: GONE }));
    const wasCancelled = !box.open;
    box.close();
    box.remove();
    document.body.classList.remove("sending");
    if (wasCancelled) commands.toast("Cancelled. The scenario is as it was.");
    else if (reply.error) commands.toast(linked(reply.error, reply.addresses ?? []), { error: true });
    else commands.apply(reply);
  }

  /** @param {{ country: string, publisher: string }} request */
  const download = (request) => watched((show, signal) => outcome(post("/api/fetch", request, signal), show));

  /**
   * Says whether a dropped file is the UN's life tables of every country, by its name or else by its header.
   * A small one is a user's own extract, and is read as any other file.
   * @param {File} file
   * @param {number} limit the size of the largest upload
   */
  async function isUnFile(file, limit) {
    if (file.size < SMALL) return false;
    const isPacked = new Uint8Array(await file.slice(0, 1).arrayBuffer())[0] === 0x1f;
    if (UN_NAME.test(file.name)) return isPacked || file.size > limit;
    if (file.size <= limit) return false;
    const bytes = isPacked ? file.stream().pipeThrough(new DecompressionStream("gzip")) : file.stream();
    const reader = bytes.pipeThrough(new TextDecoderStream()).getReader();
    try {
      const header = ((await reader.read()).value ?? "").split(/\r?\n/)[0].replaceAll('"', "").split(",");
      await reader.cancel();
      return UN_COLUMNS.every((column) => header.includes(column));
    } catch {
      return false; // the usual upload says what is wrong with it
    }
  }

  /**
   * Sends the UN's file in parts, since it is over the limit of an upload, and has it read for the fund's country.
   * @param {File} file
   */
  function sendUnFile(file) {
    const digits = [...crypto.getRandomValues(new Uint8Array(32))].map((byte) => (byte % 16).toString(16));
    const address = `/api/un-file/${digits.join("")}`;
    const abandon = () => fetch(address, { method: "DELETE", keepalive: true }).catch(() => {});
    return watched(async (show, signal) => {
      addEventListener("pagehide", abandon);
      try {
        for (let offset = 0; offset < file.size; offset += PART) {
          show(`Sending the UN's file: ${Math.round((100 * offset) / file.size)}%`, offset / file.size);
          // A part is never cut off, or it could arrive after the others have been removed.
          const part = post(`${address}/${offset}`, file.slice(offset, offset + PART), new AbortController().signal);
          const reply = await outcome(part, show);
          if (reply.error || signal.aborted) return reply;
        }
        return await outcome(post(address, { country: longview.parameters()["fund.country"] ?? "" }, signal), show);
      } finally {
        removeEventListener("pagehide", abandon);
        await abandon();
      }
    });
  }

  return { download, isUnFile, sendUnFile };
})();
