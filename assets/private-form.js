// The browser's half of a PrivateForm block. What is typed lives in this script's memory alone: never in the link, the
// history or any storage. The page may draw the form anew at any moment, so the form is filled from that memory.
(() => {
  const GONE = "Longview is not answering. Start it again, then try once more. What you typed is still here.";

  /** @typedef {HTMLInputElement | HTMLSelectElement} Box */
  /** @typedef {{ text: string, answers: Record<string, string> }} Fault */
  /** @typedef {{ html?: string, error?: string, faults?: Record<string, Fault> }} Reply */
  /**
   * @typedef {object} Memory
   * @property {Record<string, string>} entries
   * @property {boolean} isWanted whether these entries were sent, so that their reply should follow the scenario
   * @property {Reply | null} reply
   * @property {AbortController | null} request the one on its way
   * @property {{ field: string, start: number | null, end: number | null } | null} cursor
   */

  /** @type {Map<string, Memory>} by the form's route */
  const memories = new Map();
  /** @type {Set<PrivateForm>} */
  const onPage = new Set();

  const isPageChanging = () => document.body.matches(".busy");

  /** @param {Memory} memory */
  function withdraw(memory) {
    memory.request?.abort();
    memory.request = memory.reply = null;
  }

  /**
   * @param {string} route
   * @param {Record<string, string>} entries
   * @param {AbortSignal} signal
   * @returns {Promise<Reply>}
   */
  async function post(route, entries, signal) {
    const body = JSON.stringify({ entries, parameters: longview.parameters() });
    try {
      const response = await fetch(route, {
        method: "POST",
        headers: { "Content-Type": "application/json" },
        cache: "no-store",
        body,
        signal,
      });
      return response.ok ? await response.json() : { error: `The server refused this (${response.status}).` };
    } catch {
      return { error: GONE };
    }
  }

  /**
   * @param {string} tag
   * @param {object} properties
   */
  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

  class PrivateForm extends HTMLElement {
    constructor() {
      super();
      this.addEventListener("input", (event) => this.entered(/** @type {Box} */ (event.target)));
      this.addEventListener("click", (event) => this.clicked(/** @type {HTMLElement} */ (event.target)));
      this.addEventListener("submit", (event) => {
        event.preventDefault();
        this.submit();
      });
      for (const type of ["focusin", "input", "keyup", "pointerup"]) {
        this.addEventListener(type, () => this.noteCursor());
      }
      // A box that is taken off the page loses the focus too, and its successor should get it.
      this.addEventListener("focusout", () => setTimeout(() => this.isConnected && this.noteCursor()));
    }

    get route() {
      return this.dataset.route ?? "";
    }

    get memory() {
      const memory = memories.get(this.route) ?? {
        entries: {},
        isWanted: false,
        reply: null,
        request: null,
        cursor: null,
      };
      memories.set(this.route, memory);
      return memory;
    }

    /** @returns {[string, Box][]} */
    get boxes() {
      const boxes = /** @type {NodeListOf<Box>} */ (this.querySelectorAll("[data-field]"));
      return [...boxes].map((box) => [box.dataset.field ?? "", box]);
    }

    connectedCallback() {
      onPage.add(this);
      this.fill();
      const { cursor } = this.memory;
      const box = this.boxes.find(([field]) => field === cursor?.field)?.[1];
      if (cursor && box && document.activeElement === document.body) {
        box.focus({ preventScroll: true });
        if (box instanceof HTMLInputElement) box.setSelectionRange(cursor.start, cursor.end);
      }
      this.follow();
      this.show();
    }

    disconnectedCallback() {
      onPage.delete(this);
    }

    noteCursor() {
      const [field, box] = this.boxes.find(([, box]) => box === document.activeElement) ?? [];
      const text = box instanceof HTMLInputElement ? box : null;
      this.memory.cursor = field
        ? { field, start: text?.selectionStart ?? null, end: text?.selectionEnd ?? null }
        : null;
    }

    // A choice that this scenario does not offer leaves its box blank. It is still sent, so that a message names it.
    fill() {
      for (const [field, box] of this.boxes) box.value = this.memory.entries[field] ?? "";
    }

    /** A reply is for the entries that were sent, so it goes when one changes. The other boxes keep their faults.
     * @param {Box} box */
    entered(box) {
      const { memory } = this;
      const field = box.dataset.field ?? "";
      const faults = Object.entries(memory.reply?.faults ?? {}).filter(([name]) => name !== field);
      memory.entries[field] = box.value;
      memory.isWanted = false;
      withdraw(memory);
      memory.reply = { faults: Object.fromEntries(faults) };
      this.show();
    }

    /** @param {HTMLElement} target */
    clicked(target) {
      const { act, answers, value } = target.dataset;
      if (act === "clear") this.clear();
      if (act === "print") commands.attempt(() => this.print());
      if (answers && value) {
        this.memory.entries[answers] = value;
        this.fill();
        this.boxes.find(([field]) => field === answers)?.[1].focus();
        this.submit();
      }
    }

    clear() {
      withdraw(this.memory);
      memories.delete(this.route);
      this.fill();
      this.show();
    }

    submit() {
      withdraw(this.memory);
      this.memory.isWanted = true;
      this.follow();
      this.show();
    }

    // Asks for the reply that is wanted, once the link has stopped changing.
    async follow() {
      const { memory } = this;
      if (!memory.isWanted || memory.reply || memory.request || isPageChanging()) return;
      const request = new AbortController();
      memory.request = request;
      const reply = await post(this.route, memory.entries, request.signal);
      if (request.signal.aborted) return;
      memory.request = null;
      memory.reply = reply;
      for (const form of onPage) form.show();
    }

    show() {
      const { reply, isWanted } = this.memory;
      const area = /** @type {HTMLElement} */ (this.querySelector(".reply"));
      if (reply?.error) {
        area.replaceChildren(element("p", { className: "problem refusal wide", textContent: reply.error }));
      } else if (isWanted && !reply) {
        area.replaceChildren(element("p", { className: "intro wide", textContent: "Working it out…" }));
      } else {
        area.innerHTML = reply?.html ?? ""; // escaped by the server
      }
      this.querySelector("[data-act=print]")?.toggleAttribute("disabled", !reply?.html);
      for (const [field, box] of this.boxes) {
        const fault = reply?.faults?.[field];
        const buttons = Object.entries(fault?.answers ?? {}).map(([value, textContent]) => {
          const button = element("button", { type: "button", className: "button", textContent });
          Object.assign(button.dataset, { answers: field, value });
          return button;
        });
        box.ariaInvalid = String(Boolean(fault));
        box.parentElement?.querySelector(".field-error")?.replaceChildren(fault?.text ?? "", ...buttons);
      }
    }

    // The reply alone goes on the paper. private-form.css hides the rest of the page while it is marked.
    async print() {
      await current.page();
      if (!this.isConnected || !this.memory.reply?.html) {
        throw new Error("The page changed before this was ready. Press the button again.");
      }
      this.markForPaper();
      print();
    }

    markForPaper() {
      this.classList.add("printed");
      addEventListener("afterprint", () => this.classList.remove("printed"), { once: true });
    }
  }

  // The page is busy from the first key of any change to the scenario until its new answer is drawn.
  let wasChanging = false;
  new MutationObserver(() => {
    if (isPageChanging() === wasChanging) return;
    wasChanging = isPageChanging();
    if (wasChanging) memories.forEach(withdraw);
    for (const form of onPage) {
      form.follow();
      form.show();
    }
  }).observe(document.body, { attributeFilter: ["class"] });

  // The browser's own Print means the reply if the cursor is in its form.
  addEventListener("beforeprint", () => {
    for (const form of onPage) if (form.memory.reply?.html && form.matches(":focus-within")) form.markForPaper();
  });

  // A browser may keep a page that was left, to show it again on Back.
  addEventListener("pagehide", () => {
    for (const form of onPage) form.clear();
    memories.clear();
  });

  customElements.define("private-form", PrivateForm);
})();
