// Finds the choices of a long list that match what has been typed. Dash loads this before inputs.js, by its name.
window.choices = (() => {
  /** @typedef {{ label: string, terms?: string[] }} Choice `terms` are other names for it, such as a country's. */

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
   * The choices that match, the best first.
   * @param {{ options: Choice[], search: string }} list
   */
  function matching({ options, search }) {
    const typed = folded(search);
    if (!typed) return options;
    return options
      .map((choice) => ({ choice, score: closeness(choice, typed) }))
      .filter(({ score }) => score > 0)
      .sort((a, b) => b.score - a.score)
      .map(({ choice }) => choice);
  }

  return { matching };
})();
