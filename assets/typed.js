// What is typed into a box, as a link writes it. Text that is not understood is passed on for the server to refuse.
window.typed = (() => {
  const SIGN = "[-−–+]?", EXPONENT = "(?:e[-+]?\\d+)?";
  const NUMBER = new RegExp(`^${SIGN}(?:\\d+[.,]?\\d*|[.,]\\d+)${EXPONENT}$`, "i");
  const THOUSANDS = /^[1-9]\d{0,2}(?:[.,'’\s]\d{3})+$/;
  // In a curve a comma is a decimal mark unless it starts the next term.
  const RATE = `([:=]\\s*)(${SIGN}(?:\\d+\\.(?!\\d)|\\d*(?:\\.|,(?!\\d+\\s*[-–:=]))?\\d+)${EXPONENT})(?:\\s*%)?`;
  const RATES = new RegExp(RATE, "gi"), ENTRIES = new RegExp(`\\d+(?:\\s*[-–]\\s*\\d+)?\\s*${RATE}(?![^\\s,;])`, "gi");
  const rounded = (number) => Number(number.toPrecision(12));

  // In the box's own units; NaN if it is no number.
  function numberIn({ unit, step }, value) {
    const given = String(value).trim(), text = unit && given.endsWith(unit) ? given.slice(0, -unit.length).trim() : given;
    if (step === 1 && !unit && THOUSANDS.test(text)) return Number(text.replace(/\D/g, ""));
    return NUMBER.test(text) ? Number(text.replace(/[−–]/, "-").replace(",", ".")) : NaN;
  }

  // No link may hold "%", so a rate that keeps that sign can never be taken for a fraction.
  function number(control, value) {
    const found = numberIn(control, value), text = String(value).trim();
    if (Number.isFinite(found)) return String(control.percent ? rounded(found / 100) : found);
    return control.percent && !text.includes("%") ? `${text}%` : text;
  }

  // A header that names anything but yearly spot rates by year. Such columns are for a file's reading to convert.
  const OTHER_CONVENTIONS = new RegExp(
    "month|monat|\\bmois|\\bm[eê]s(?:es|[ei])?\\b|maand|\\b(?:m|mo|mths?|mnd|days?|tagen?|jours|d[ií]as|giorni|dagen|weeks?)\\b|"
    + "forward|fwd|termin[zs]|termijnrente|(?:à|\\ba) (?:term|plazo|prazo)|\\bpar\\b(?! an)|\\bpa(?:ir|ri)\\b|parren|swap|"
    + "fa[ckt]?t(?:o|eu)r|coefficient|d[ée]flat|\\bdf\\b|price|segment|\\b(?:bps?|pb)\\b|basis ?p|p(?:oi|u|o)nt\\S* (?:de )?b[aá]s|‰|"
    + "cont[ií]n|stetig|kontin|instant|semi|semestr|hal[fb]|quarter|trimestr|viertel|mensu?[aei]l",
    "i",
  );
  const RATES_FIRST = /^[^\t]*(?:%|rate|yield|zins|taux|tas[as]|tipo|rente|taxa)[^\t]*\t/i;
  const YEARS = "(?: ?(?:y|yrs?|years?|j|jahre?|jaar|a|ans?|ann[oi]|a[nñ]os?))?";

  function isHeader(text, tabbed) {
    if (!tabbed) return !/\d/.test(text) && !OTHER_CONVENTIONS.test(text);
    const cells = text.split("\t"), isRow = /^\s*\d/.test(text) || NUMBER.test(cells.at(-1).replace("%", "").trim());
    return cells.length <= 2 && !isRow && !OTHER_CONVENTIONS.test(text) && !RATES_FIRST.test(text);
  }

  // What pasted rates without a sign are divided by, or NaN if they could be meant in two ways.
  function unitOf(rates, header) {
    const peak = Math.max(...rates.map(Math.abs));
    const likeFactors = peak > 0.8 && peak < 1.1 && rates.at(-1) > 0 && rates.at(-1) < rates.at(-2);
    if (header.includes("%")) return peak >= 0.08 ? 100 : NaN;
    if (peak > 0.3) return likeFactors ? NaN : 100;
    return peak < 0.08 && Math.min(...rates) >= -0.02 ? 1 : NaN;
  }

  // Two columns from a spreadsheet, as a link writes them; null if they are anything else, or leave a doubt.
  // A one-line box has turned the line ends into spaces, and perhaps the tabs too.
  function pasted(text) {
    const tabbed = text.includes("\t"), gap = tabbed ? " *\\t *" : " +";
    const row = `(\\d+)(?:[.,]0+)?${YEARS}${gap}(${SIGN}\\d*[.,]?\\d+${EXPONENT})([ \\u00a0\\u202f]?%)?`;
    const body = new RegExp(`(?<![^ \\r\\n])${row}(?:[ \\r\\n]+${row})+\\s*$`, "i").exec(text);
    const header = text.slice(0, body?.index);
    if (!body || !isHeader(header, tabbed)) return null;
    const rows = [...body[0].matchAll(new RegExp(row, "gi"))], signed = rows.filter((found) => found[3]).length;
    const terms = rows.map((found) => Number(found[1])), rates = rows.map((found) => numberIn({}, found[2]));
    const rising = (numbers) => numbers.every((number, k) => !k || number > numbers[k - 1]);
    const late = terms.filter((term) => term > 12), likeMonths = late.length > 1 && late.every((term) => term % 6 === 0);
    const oneColumn = !tabbed && !signed && rising(terms.flatMap((term, k) => [term, rates[k]]));
    if (!rising(terms) || oneColumn || (likeMonths && terms.includes(24)) || (signed && signed < rows.length)) return null;
    const unit = signed ? 100 : unitOf(rates, header);
    return unit ? terms.map((term, k) => `${term}:${rounded(rates[k] / unit)}`).join(",") : null;
  }

  function curve(control, text) {
    const understood = /^[\s,;]*$/.test(text.replace(ENTRIES, "")), columns = understood ? null : pasted(text);
    if (columns) return columns;
    return text.replace(RATES, (_, before, rate) => before + (understood ? number(control, rate) : `${rate}%`));
  }

  const MONTHS = "january february march april may june july august september october november december".split(" ");

  // The forms of engine/scenario/typed_date.py. A date that could be read in two ways is left for the server to ask about.
  function date(value, yearAlone) {
    const text = String(value).trim(), words = text.toLowerCase().replace(/\.$/, "").split(/[-/.,\s]+/);
    const year = (word) => (/^\d{4}$/.test(word) ? Number(word) : NaN);
    const count = (word) => (/^\d\d?(?:st|nd|rd|th)?$/.test(word) ? parseInt(word, 10) : NaN);
    const month = (word) => (word.length > 2 && MONTHS.findIndex((name) => name.startsWith(word)) + 1) || count(word);
    if (yearAlone && year(text)) return `${text}-01-01`;
    if (words.length !== 3) return text;
    const [a, b, c] = words, found = new Set();
    for (const [y, m, d] of [[year(a), count(b), count(c)], [year(c), month(b), count(a)], [year(c), month(a), count(b)]]) {
      const day = new Date(Date.UTC(y, m - 1, d));
      if (day.getUTCFullYear() === y && day.getUTCMonth() === m - 1 && day.getUTCDate() === d) found.add(day.toISOString().slice(0, 10));
    }
    return found.size === 1 ? [...found][0] : text;
  }

  // An empty box counts from nought, and text that is no number is left alone.
  function stepped(control, value, direction) {
    const found = numberIn(control, String(value).trim() || 0);
    return Number.isFinite(found) ? Number((found + direction * control.step).toFixed(10)) : value;
  }

  return { number, curve, date, stepped };
})();
