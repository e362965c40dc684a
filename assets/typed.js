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

  function curve(control, text) {
    const understood = /^[\s,;]*$/.test(text.replace(ENTRIES, ""));
    return text.replace(RATES, (_, before, rate) => before + (understood ? number(control, rate) : `${rate}%`));
  }

  // An empty box counts from nought, and text that is no number is left alone.
  function stepped(control, value, direction) {
    const found = numberIn(control, String(value).trim() || 0);
    return Number.isFinite(found) ? Number((found + direction * control.step).toFixed(10)) : value;
  }

  return { number, curve, stepped };
})();
