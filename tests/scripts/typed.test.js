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
