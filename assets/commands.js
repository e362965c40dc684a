// Buttons, links and dropped files. A button's command is described in components/draw/blocks.py.
(() => {
  const element = (tag, properties, ...children) => {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  };
  const button = (label, properties) => element("button", { className: "button", ...properties }, label);

  function toast(text, { error = false, undo = null } = {}) {
    const area = document.getElementById("toasts");
    const note = element("div", { className: error ? "toast error" : "toast", role: error ? "alert" : "status" }, element("span", {}, text));
    if (undo) note.append(button("Undo", { onclick: () => (note.remove(), undo()) }));
    note.append(button("Close", { onclick: () => note.remove() }));
    area.replaceChildren(note);
    if (!error) setTimeout(() => note.remove(), undo ? 30000 : 5000);
  }

  // Resolves to the text typed (or "" for a plain confirmation), and to null if cancelled.
  function dialog(question, value) {
    const input = element("input", { value: value ?? "", required: true, maxLength: 4000, dir: "auto" });
    const box = element("dialog", {}, element("form", { method: "dialog" },
      value === undefined ? element("p", {}, question) : element("label", {}, question, input),
      element("div", { className: "buttons" }, button("OK", { value: "ok", className: "button primary" }),
        button("Cancel", { type: "button", onclick: () => box.close() }))));
    document.body.append(box);
    box.showModal();
    input.select();
    return new Promise((resolve) => box.addEventListener("close", () => {
      box.remove();
      resolve(box.returnValue === "ok" ? input.value : null);
    }));
  }

  async function send(url, options) {
    let response;
    document.body.classList.add("sending");
    try {
      response = await fetch(url, options);
    } catch {
      throw new Error("Longview is not answering. Start it again, then try once more.");
    } finally {
      document.body.classList.remove("sending");
    }
    if (response.ok) return response;
    throw new Error((await response.json().catch(() => ({}))).error || `The server refused this (${response.status}).`);
  }

  function apply(reply) {
    if (reply.error) throw new Error(reply.error);
    if (reply.baseline !== undefined) reply = { ...reply, set: { ...reply.set, baseline: reply.baseline } };
    if (reply.message) toast(reply.message, { undo: reply.undo && (() => attempt(() => call(reply.undo))) });
    if (reply.remedy) remedy(reply.remedy);
    else if (reply.parameters) longview.go(reply.go || longview.route(), reply.parameters, true);
    else longview.set(reply.set || {}, reply.go);
  }

  async function call(command) {
    const body = JSON.stringify({ ...command, parameters: longview.parameters() });
    const reply = await (await send(`/api/${command.call}`, { method: "POST", headers: { "Content-Type": "application/json" }, body })).json();
    if (reply.ask) {
      const name = await dialog(reply.ask, reply.name || "");
      return name === null ? undefined : call({ ...command, name, asked: true });
    }
    if (!reply.confirm) return apply(reply);
    if ((await dialog(reply.confirm)) !== null) await call({ ...command, replaces: reply.replaces });
  }

  async function download(path, link, options = { headers: { "X-CSV-Marks": downloads.marks() } }) {
    const response = await send(path.split("/").map(encodeURIComponent).join("/") + link, options);
    const header = response.headers.get("Content-Disposition");
    if (!header) return apply(await response.json());
    const [, encoded] = header.match(/filename\*=UTF-8''([^;]+)/) || [];
    downloads.save(await response.blob(), encoded ? decodeURIComponent(encoded) : header.match(/filename="?([^";]+)/)[1]);
  }

  const fromCard = (work) => async (target) => work(await current.card(target));

  const local = {
    "copy-link": () => downloads.copy(location.href).then(() => toast("Link copied.")),
    "copy-table": fromCard((card) => downloads.copyTable(card).then(() => toast("Table copied. Paste it into Excel or Word."))),
    "table-csv": fromCard((card) => downloads.table(card)),
    "chart-copy": fromCard((card) => downloads.copyChart(card).then(() => toast("Chart copied. Paste it into Word or PowerPoint."))),
    "chart-slide": fromCard((card) => downloads.image(card, "png", true)),
    "chart-png": fromCard((card) => downloads.image(card, "png")),
    "chart-svg": fromCard((card) => downloads.image(card, "svg")),
    "chart-csv": fromCard((card) => downloads.numbers(card)),
    import() {
      const input = element("input", { type: "file", multiple: true, accept: ".json,.zip" });
      input.onchange = () => attempt(() => upload({ dataset: { role: "scenario", joins: "" } }, [...input.files]));
      input.click();
    },
    undo: () => longview.undo(),
    print: () => current.page().then(() => print()),
    drawer: () => longview.drawer(!document.body.matches(".drawer-open")),
    // The link and the charts are taken at one moment, since the page may move on while the pictures are made.
    async word() {
      await current.page();
      const link = location.search, figures = [...document.querySelectorAll("#detail .chart")].map(downloads.figureOf);
      const body = new FormData();
      for (const figure of figures) body.append("charts", await downloads.picture(figure, "png"));
      await download("/api/report.docx", link, { method: "POST", body });
    },
    reset() {
      const before = longview.parameters();
      longview.go(longview.route(), { baseline: "" }, true);
      toast("Every assumption is back to its default.", { undo: () => longview.go(longview.route(), before, true) });
    },
  };

  function remedy(changes, label) {
    const before = longview.parameters();
    const after = Object.entries({ ...before, ...changes }).filter(([, value]) => value !== null);
    longview.go(longview.route(), Object.fromEntries(after), true);
    if (label) toast(`Applied: ${label}.`, { undo: () => longview.go(longview.route(), before, true) });
  }

  async function obey(command, target) {
    if (command.confirm && (await dialog(command.confirm)) === null) return;
    if (command.ask) {
      command.name = await dialog(command.ask, command.name || "");
      if (command.name === null) return;
    }
    if (command.do) return local[command.do](target);
    if (command.remedy) return remedy(command.remedy, target.textContent);
    if (command.download) return download(`/download/${command.download}`, location.search);
    if (command.fetch) return fetching.download(command.fetch);
    if (command.show) return longview.show(command.show);
    return command.call ? call(command) : apply(command);
  }

  async function upload(zone, files) {
    const { role, joins, limit } = zone.dataset, body = new FormData();
    if (!files.length) return;
    if (role === "data.source" && files.length === 1 && (await fetching.isUnFile(files[0], Number(limit)))) return fetching.sendUnFile(files[0]);
    if (files.reduce((sum, file) => sum + file.size, 0) > limit) {
      throw new Error(`${files.map((file) => file.name).join(" and ")}: too large. The limit is ${limit / 2 ** 20} MB; remove what is not needed, or split the file.`);
    }
    body.append("role", role);
    body.append("joins", joins);
    body.append("opening", longview.parameters()["year_end.opening"] ?? "");
    for (const file of files) body.append("files", file);
    apply(await (await send("/api/upload", { method: "POST", body })).json());
  }

  async function attempt(work) {
    document.querySelector(".toast.error")?.remove(); // it was about the attempt before
    try {
      await work();
    } catch (error) {
      toast(error.message, { error: true });
    }
  }

  document.addEventListener("click", (event) => {
    const target = event.target.closest("[data-command], a[data-route], a.skip");
    if (!target || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    if (target.matches(".skip")) document.getElementById("results").focus();
    else if (target.dataset.route) longview.set({}, target.dataset.route);
    else {
      const command = JSON.parse(target.dataset.command);
      // The second half of a double click may land on the row that has moved up.
      if (!(command.call && event.detail > 1)) attempt(() => obey(command, target));
    }
  });
  document.addEventListener("change", (event) => {
    const zone = event.target.closest(".dropzone");
    if (event.target.id === "csv-marks") localStorage.setItem("csv-marks", event.target.value);
    if (zone) attempt(() => upload(zone, [...event.target.files]).finally(() => (event.target.value = "")));
  });
  // A file dropped beside the area would otherwise replace the page.
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    const zone = event.target.closest(".dropzone") || document.querySelector(".dropzone");
    if (zone) attempt(() => upload(zone, [...event.dataTransfer.files]));
  });

  window.commands = { call, attempt, apply, toast };
})();
