// Finds the choices of a long list that match what has been typed. Dash loads this before inputs.js, by its name.
window.choices = (() => {
  /** @typedef {{ label: string, terms?: string[] }} Choice `terms` are other names for it, such as a country's. */

  const NEAR = 0.65;
  const SHORTEST_PART = 3; // fewer letters of another name would find choices whose labels look unrelated

  /**
   * A name without its case, accents, punctuation or small words, as engine/scenario/countries.py compares them.
   * @param {string} text
   */
  function folded(text) {
    const letters = text.toLowerCase().replaceAll("ß", "ss").normalize("NFKD").replace(/\p{M}/gu, "");
    const words = letters.split(/[^\p{L}\p{N}]+/u).filter(Boolean);
    const kept = words.filter((word) => word !== "the" && word !== "and");
    return (kept.length ? kept : words).map((word) => (word === "st" && words.length > 1 ? "saint" : word)).join("");
  }

  /**
   * How well a choice matches, from 0 for not at all. A whole name comes first, so that "UK" is not Ukraine.
   * @param {Choice} choice
   * @param {string} typed
   */
  function closeness(choice, typed) {
    const label = folded(choice.label);
    const terms = (choice.terms ?? []).map(folded);
    if (label === typed) return 5;
    if (terms.includes(typed)) return 4;
    if (label.startsWith(typed)) return 3;
    if (typed.length >= SHORTEST_PART && terms.some((term) => term.startsWith(typed))) return 2;
    return label.includes(typed) ? 1 : 0;
  }

  /**
   * The share of their pairs of neighbouring letters that two names have in common.
   * @param {string} one
   * @param {string} other
   */
  function likeness(one, other) {
    const [first, second] = [one, other].map(
      (text) => new Set([...text].slice(1).map((letter, k) => text[k] + letter)),
    );
    return (2 * [...first].filter((pair) => second.has(pair)).length) / (first.size + second.size || 1);
  }

  /**
   * How nearly a choice's label is spelt so, from 0 for not nearly enough.
   * @param {Choice} choice
   * @param {string} typed
   */
  function nearness(choice, typed) {
    const share = likeness(folded(choice.label), typed);
    return share >= NEAR && !/\d/.test(typed) ? share : 0;
  }

  /**
   * The choices that match, the best first. If none does, those that are spelt nearly so.
   * @param {{ options: Choice[], search: string }} list
   */
  function matching({ options, search }) {
    const typed = folded(search);
    if (!typed) return options;
    /** @param {(choice: Choice, typed: string) => number} judge */
    const ranked = (judge) =>
      options
        .map((choice) => ({ choice, score: judge(choice, typed) }))
        .filter(({ score }) => score > 0)
        .sort((a, b) => b.score - a.score)
        .map(({ choice }) => choice);
    const found = ranked(closeness);
    return found.length ? found : ranked(nearness);
  }

  return { matching };
})();
