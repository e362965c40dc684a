// What is typed into a box is taken as meant, or passed on to be refused, but never taken as another number.
const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { test } = require("node:test");
const { runInNewContext } = require("node:vm");

/** @type {Record<string, any>} */
const page = {};
runInNewContext(readFileSync(join(__dirname, "../../assets/typed.js"), "utf8"), { window: page });
const { typed } = page;

const RATE = { percent: true, unit: "%", step: 0.25 };
const WHOLE = { step: 1 };

test("a rate in per cent becomes a fraction, however its sign and decimal mark are written", () => {
  for (const text of ["−0.5", "–0,5", " -.5 %", "-5e-1"]) assert.equal(typed.number(RATE, text), "-0.005");
});

test("a fraction has no stray digits from the division", () => {
  assert.equal(typed.number(RATE, "2.9"), "0.029");
  assert.equal(typed.number(RATE, "0.07"), "0.0007");
});

test("a rate that is not understood keeps a per cent sign, which no link may hold", () => {
  assert.equal(typed.number(RATE, "(0.5)"), "(0.5)%");
  assert.equal(typed.number(RATE, "3 %5"), "3 %5");
  assert.equal(typed.number(RATE, "0.0_1"), "0.0_1%");
});

test("a whole number may have thousands separators", () => {
  for (const text of ["2,000", "2.000", "2’000", "2\u00a0000"]) assert.equal(typed.number(WHOLE, text), "2000");
});

test("in any other box, three decimals are decimals", () => {
  assert.equal(typed.number({ step: 0.05 }, "1,050"), "1.05");
  assert.equal(typed.number(RATE, "2.125"), "0.02125");
});

test("a box takes its own unit, and no other", () => {
  assert.equal(typed.number({ unit: "%", step: 0.05 }, "4,00 %"), "4");
  assert.equal(typed.number({ step: 0.05 }, "5%"), "5%");
});

test("what is no whole number is left for the server to refuse", () => {
  assert.equal(typed.number(WHOLE, "-1,5"), "-1.5");
  assert.equal(typed.number(WHOLE, "60-90"), "60-90");
});

test("a curve's rates become fractions, and a comma that starts a term is no decimal mark", () => {
  assert.equal(typed.curve(RATE, "1:2 10:−0,5 %"), "1:0.02 10:-0.005");
  assert.equal(typed.curve(RATE, "1:2,5-10:3."), "1:0.02,5-10:0.03");
});

test("a curve that is not wholly understood keeps all its rates in per cent", () => {
  assert.equal(typed.curve(RATE, "1:2, 10:3%, 20"), "1:2%, 10:3%, 20");
  assert.equal(typed.curve(RATE, "10:3%5"), "10:3%5");
});

test("an arrow steps from the number in the box, from nought if it is empty, and leaves other text alone", () => {
  assert.equal(typed.stepped(RATE, "2,5 %", -1), 2.25);
  assert.equal(typed.stepped({ step: 0.05 }, "0.1", 1), 0.15);
  assert.equal(typed.stepped(WHOLE, " ", 1), 1);
  assert.equal(typed.stepped(RATE, "three", 1), "three");
});

const COLUMNS = "1:0.025,10:-0.005,30:0.03";

/**
 * A paste as Excel gives it, and as a one-line box holds it.
 * @param {string[]} lines
 */
const pastes = (...lines) => [`${lines.join("\r\n")}\r\n`, lines.join("\n"), lines.join(" ")];

test("two columns from Excel are a curve, with either decimal mark, and with per cent signs or none", () => {
  const tables = [
    ["1\t2.5", "10\t-0.5", "30\t3"],
    ["1\t2,50", "10\t−0,50", "30\t3,00"],
    ["1\t2.50%", "10\t-0.50%", "30\t3.00%"],
    ["1,0\t2,5\u00a0%", "10,0\t-0,5\u00a0%", "30,0\t3,0\u00a0%"],
    ["1Y\t2.5", "10 years\t-0.5", "30 Jahre\t3"],
    ["1\t0,025", "10\t-5E-03", "30\t0,03"],
    ["1 2,5", "10 -0,5", "30 3"],
  ];
  for (const text of tables.flatMap((lines) => pastes(...lines))) assert.equal(typed.curve(RATE, text), COLUMNS, text);
});

test("a header line above pasted columns is passed over", () => {
  for (const header of [
    "Term\tSpot rate (%)",
    "Laufzeit\tZins",
    "Year\tDiscount rate",
    "Maturité\tEUR 31/12/2025",
    "\tEuro",
  ]) {
    for (const text of pastes(header, "1\t2,5", "10\t-0,5", "30\t3"))
      assert.equal(typed.curve(RATE, text), COLUMNS, text);
  }
});

test("a paste that could be misread is passed on as it is, to be refused", () => {
  const tables = [
    ["1\t2,5\t2,7", "10\t3\t3,2"],
    ["1\t2\t5", "2\t3\t4"],
    ["1\t2,5", "2\t", "3\t2,7", "4\t2,8"],
    ["0,5\t2", "1\t2,5", "2\t3"],
    ["Term\tRate", "6M\t2", "1Y\t2,5", "2Y\t3"],
    ["ON\t2", "1\t2,5", "2\t3"],
    ["0-4\t3", "5-19\t5", "20+\t6"],
    ["2,5\t1", "3\t10"],
    ["Rate\tTerm", "2\t1", "3\t10"],
    ["1\t2,5", "1\t2,6"],
    ["1\t2,5%", "10\t0,03"],
    ["1\t0,05", "10\t0,26"],
    ["Term\tRate (%)", "1\t0.025", "10\t0.03"],
    ["1\t0.96", "2\t0.92", "3\t0.89"],
    ["3\t2", "12\t2,5", "24\t3", "60\t3,5"],
    ["2", "2,5", "3", "3,5"],
  ];
  const headers = [
    "Months\tRate",
    "Term\tForward rate",
    "Term\tPar yield",
    "Term\tRate (bp)",
    "Laufzeit\tZins, stetig",
  ];
  for (const lines of [...tables, ...headers.map((header) => [header, "1\t2,5", "10\t3"])]) {
    for (const text of pastes(...lines)) assert.equal(typed.curve(RATE, text), text);
  }
});

test("a date that can be read in one way is written as the link holds it", () => {
  for (const text of ["31/03/2026", "3/31/2026", "31.3.2026", " 31st March 2026", "March 31, 2026", "2026-3-31"]) {
    assert.equal(typed.date(text, true), "2026-03-31");
  }
  assert.equal(typed.date("1 Apr 2026", true), "2026-04-01");
  assert.equal(typed.date("01/01/2026", true), "2026-01-01");
  assert.equal(typed.date("2026", true), "2026-01-01");
});

test("a date in doubt, or that does not exist, is left as it was typed", () => {
  for (const text of ["01/04/2026", "31/02/2026", "31/03/26", "March 2026", "3 Ma 2026", "2026"]) {
    assert.equal(typed.date(text, false), text);
  }
});
