// What is typed into a long list finds the choice that is meant, and puts it first.
const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { test } = require("node:test");
const { runInNewContext } = require("node:vm");

/** @type {Record<string, any>} */
const page = {};
runInNewContext(readFileSync(join(__dirname, "../../assets/choices.js"), "utf8"), { window: page });

const options = [
  { label: "Côte d’Ivoire", terms: ["CI", "Ivory Coast"] },
  { label: "Netherlands", terms: ["NL", "Pays-Bas", "Holland"] },
  { label: "South Sudan" },
  { label: "St. Lucia" },
  { label: "Sudan" },
  { label: "Ukraine", terms: ["UA"] },
  { label: "United Kingdom", terms: ["GB", "UK", "Großbritannien"] },
];
/** @param {string} search */
const found = (search) =>
  page.choices.matching({ options, search }).map((/** @type {{ label: string }} */ choice) => choice.label);

test("a whole name comes before a name that only holds it", () => {
  assert.deepEqual(found("uk"), ["United Kingdom", "Ukraine"]);
  assert.deepEqual(found("Sudan"), ["Sudan", "South Sudan"]);
});

test("case, accents, punctuation and small words do not matter", () => {
  assert.deepEqual(found("cote d'iv"), ["Côte d’Ivoire"]);
  assert.deepEqual(found("the netherlands"), ["Netherlands"]);
  assert.deepEqual(found("Saint Lucia"), ["St. Lucia"]);
  assert.deepEqual(found("grossbrit"), ["United Kingdom"]);
});

test("another name is found by its start", () => {
  assert.deepEqual(found("pays b"), ["Netherlands"]);
  assert.deepEqual(found("ivory"), ["Côte d’Ivoire"]);
  assert.deepEqual(found("Atlantis"), []);
});

test("a misspelt name finds the nearest", () => {
  assert.deepEqual(found("Nethrlands"), ["Netherlands"]);
});
