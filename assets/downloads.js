// Charts and tables as files, made in the browser from what is on the page.
window.downloads = (() => {
  // 640 pixels print at 16 cm with 8.5-point labels; four times that is 400 dots an inch.
  const WIDTH = 640, SCALE = 4;
  const SLIDE = { width: 880, height: 495, scale: 3 }; // 16:9, with 13-point labels on a whole slide
  const unescape = (text) => String(text ?? "").replace(/<br>/g, " ").replace(/&lt;/g, "<").replace(/&gt;/g, ">").replace(/&amp;/g, "&");
  const fileName = (title) => title.replace(/[\u0000-\u001f<>:"/\\|?*]+/g, " ").trim().slice(0, 100) || "longview";
  // A spreadsheet would run text that starts like a formula.
  const inert = (cell) => (typeof cell === "string" && /^\s*[=+\-@]/.test(cell) ? `'${cell}` : String(cell ?? ""));

  // The decimal mark and the separator that the user's Excel expects. The Swiss have a point, but semicolons.
  function marks() {
    const comma = (1.5).toLocaleString(navigator.language).includes(",");
    return localStorage.getItem("csv-marks") || (comma ? ",;" : /-(CH|LI)$/.test(navigator.language) ? ".;" : ".,");
  }

  function delimited(rows, separator = marks()[1]) {
    const [decimal] = marks();
    const text = (cell) => (typeof cell === "number" ? String(cell).replace(".", decimal) : inert(cell));
    const quoted = (cell) => (cell.includes(separator) || /["\r\n]/.test(cell) ? `"${cell.replace(/"/g, '""')}"` : cell);
    return rows.map((row) => row.map(text).map(quoted).join(separator)).join("\r\n");
  }

  function save(blob, name) {
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }

  const saveCsv = (rows, title) => save(new Blob(["\ufeff", delimited(rows), "\r\n"], { type: "text/csv" }), `${fileName(title)}.csv`);

  async function copy(text) {
    if (navigator.clipboard) return navigator.clipboard.writeText(text);
    // Plain HTTP on a team server has no clipboard interface.
    const box = document.body.appendChild(Object.assign(document.createElement("textarea"), { value: text }));
    box.select();
    const copied = document.execCommand("copy");
    box.remove();
    if (!copied) throw new Error("The browser did not allow the copy. Press the button again.");
  }

  // A figure that a column of numbers holds as text, such as "−1,234" or "+2.3%", is a number to a spreadsheet too.
  function written(cell) {
    const text = cell.textContent;
    if (!cell.matches("td.number") || !/^[+−-]?\d{1,3}(,?\d{3})*(\.\d+)?%?$/.test(text)) return text;
    return Number(text.replace("−", "-").replaceAll(",", "").replace("%", "e-2"));
  }

  function tableRows(card) {
    const value = (cell) => (cell.dataset.value === undefined ? written(cell) : cell.dataset.value && Number(cell.dataset.value));
    return [...card.querySelectorAll("tr")].map((row) => [...row.cells].map(value));
  }

  // A chart as it stands now. A later drawing replaces these objects, and leaves them as they are.
  function figureOf(card) {
    const { data, layout } = card.querySelector(".js-plotly-plot");
    return { data, layout };
  }

  // The board paper's charts have short captions. One that leaves the paper takes its full caption along.
  function alone(card) {
    const { data, layout } = figureOf(card);
    return { data, layout: { ...layout, ...layout.meta?.alone } };
  }

  // A trace's `meta` says what its values and blanks mean (components/draw/meanings.py). That becomes the last column.
  function chartRows({ data, layout }) {
    const axes = layout.scene || layout, isGrid = data.some((trace) => trace.z);
    const text = (value) => (typeof value === "string" ? unescape(value) : value);
    const rows = data.filter((trace) => !trace.meta?.omit).flatMap((trace) => {
      const meta = trace.meta ?? {}, name = unescape(meta.name || trace.name || trace.colorbar?.title?.text);
      const note = (value, isFlagged) => (value === null ? meta.blank ?? "" : [isFlagged && meta.flag, meta.note].filter(Boolean).join(" "));
      if (trace.z) {
        return trace.z.flatMap((row, j) => row.map((z, i) => [name, text(trace.x[i]), text(trace.y[j]), z, note(z, trace.customdata?.[j][i])]));
      }
      return trace.x.flatMap((x, i) => {
        const y = trace.y[i], spread = trace.error_y, values = [[name, text(y)]];
        if (spread && y !== null) values.push([`${name}, low`, y - spread.arrayminus[i]], [`${name}, high`, y + spread.array[i]]);
        return values.map(([series, value]) => [series, text(x), value, ...(isGrid ? [null] : []), note(y, trace.customdata?.[i])]);
      });
    });
    // An axis may count in millions, but the numbers here are whole.
    const unit = (axis) => unescape(axis.title.text).replace(/,?\s(thousand|million|billion)$/, "");
    const table = [["Series", unit(axes.xaxis), unit(axes.yaxis), ...(isGrid ? ["Value"] : []), "Note"], ...rows];
    return rows.some((row) => row.at(-1)) ? table : table.map((row) => row.slice(0, -1));
  }

  const numbers = (card) => saveCsv(chartRows(figureOf(card)), card.ariaLabel);

  async function picture(figure, format, forSlide) {
    const size = forSlide ? SLIDE : { width: WIDTH, height: figure.layout.height, scale: format === "png" ? SCALE : 1 };
    return (await fetch(await Plotly.toImage(figure, { format, ...size }))).blob();
  }

  async function image(card, format, forSlide) {
    const name = `${fileName(card.ariaLabel)}.${format}`;
    save(await picture(alone(card), format, forSlide), name);
  }

  async function copyChart(card) {
    if (!window.ClipboardItem || !navigator.clipboard) {
      throw new Error("The browser copies pictures only over HTTPS or on this machine. Use PNG, and insert the file.");
    }
    await navigator.clipboard.write([new ClipboardItem({ "image/png": picture(alone(card), "png") })]);
  }

  return {
    save, copy, marks, figureOf, picture, image, copyChart, chartRows, numbers,
    copyTable: (card) => copy(delimited(tableRows(card), "\t")),
    table: (card) => saveCsv(tableRows(card), card.querySelector("h3").textContent),
  };
})();
