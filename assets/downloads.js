// Charts and tables as files, made in the browser from what is on the page.
window.downloads = (() => {
  // 640 pixels print at 16 cm with 8.5-point labels; four times that is 400 dots an inch.
  const WIDTH = 640, SCALE = 4;
  const unescape = (text) => String(text ?? "").replace(/<br>/g, " ").replace(/&lt;/g, "<").replace(/&gt;/g, ">").replace(/&amp;/g, "&");
  const fileName = (title) => title.replace(/[\u0000-\u001f<>:"/\\|?*]+/g, " ").trim().slice(0, 100) || "longview";
  // A spreadsheet would run text that starts like a formula.
  const inert = (cell) => (typeof cell === "string" && /^\s*[=+\-@]/.test(cell) ? `'${cell}` : String(cell ?? ""));
  const delimited = (rows, mark) => rows.map((row) => row.map(inert)
    .map((cell) => (cell.includes(mark) || /["\r\n]/.test(cell) ? `"${cell.replace(/"/g, '""')}"` : cell)).join(mark)).join("\r\n");

  function save(blob, name) {
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }

  const saveCsv = (rows, title) => save(new Blob(["\ufeff", delimited(rows, ","), "\r\n"], { type: "text/csv" }), `${fileName(title)}.csv`);

  async function copy(text) {
    if (navigator.clipboard) return navigator.clipboard.writeText(text);
    // Plain HTTP on a team server has no clipboard interface.
    const box = document.body.appendChild(Object.assign(document.createElement("textarea"), { value: text }));
    box.select();
    document.execCommand("copy");
    box.remove();
  }

  function tableRows(button) {
    const value = (cell) => (cell.dataset.value === undefined ? cell.textContent : cell.dataset.value && Number(cell.dataset.value));
    return [...button.closest(".table").querySelectorAll("tr")].map((row) => [...row.cells].map(value));
  }

  function chartOf(button) {
    const card = button.closest(".chart");
    return [card.querySelector(".js-plotly-plot"), card.getAttribute("aria-label")];
  }

  function numbers(button) {
    const [{ data, layout }, title] = chartOf(button), axes = layout.scene || layout;
    const text = (value) => (typeof value === "string" ? unescape(value) : value);
    const rows = data.flatMap((trace) => {
      const name = unescape(trace.meta || trace.name || trace.colorbar?.title?.text);
      if (trace.z) return trace.z.flatMap((row, j) => row.map((z, i) => [name, text(trace.x[i]), text(trace.y[j]), z]));
      const spread = trace.error_y;
      return trace.x.flatMap((x, i) => [[name, text(x), text(trace.y[i])], ...(spread
        ? [[`${name}, low`, text(x), trace.y[i] - spread.arrayminus[i]], [`${name}, high`, text(x), trace.y[i] + spread.array[i]]] : [])]);
    });
    const header = ["Series", unescape(axes.xaxis.title.text), unescape(axes.yaxis.title.text)];
    saveCsv([data.some((trace) => trace.z) ? [...header, "Value"] : header, ...rows], title);
  }

  async function image(button, format) {
    const [plot, title] = chartOf(button);
    const url = await Plotly.toImage(plot, { format, width: WIDTH, height: plot.layout.height || plot.offsetHeight, scale: format === "png" ? SCALE : 1 });
    save(await (await fetch(url)).blob(), `${fileName(title)}.${format}`);
  }

  // Numbers are copied with the reader's own decimal mark, which is what their Excel expects.
  const localised = (cell) => (typeof cell === "number" ? { toString: () => cell.toLocaleString(undefined, { useGrouping: false, maximumSignificantDigits: 15, numberingSystem: "latn" }) } : cell);
  return {
    save, copy, image, numbers,
    copyTable: (button) => copy(delimited(tableRows(button).map((row) => row.map(localised)), "\t")),
    table: (button) => saveCsv(tableRows(button), button.closest(".table").querySelector("h3").textContent),
  };
})();
