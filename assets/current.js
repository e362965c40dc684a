// Nothing may leave the page with the figures of the moment before, so a file or a copy waits here for the redrawing.
window.current = (() => {
  const CHANGED = "The page changed before this was ready. Press the button again.";

  async function until(isDrawn) {
    const route = longview.route();
    while (!isDrawn()) {
      if (document.body.matches(".cut-off")) throw new Error(document.getElementById("status").textContent);
      await new Promise((resolve) => setTimeout(resolve, 50));
      if (longview.route() !== route) throw new Error(CHANGED);
    }
  }

  const chartsDrawn = (part) => [...part.querySelectorAll(".chart")].every((card) => !card.ariaBusy && card.querySelector(".main-svg"));
  const title = (card) => card.ariaLabel ?? card.querySelector("h3").textContent;

  // The chart or table that a button belongs to. It may be made anew, and its title may name what has changed.
  async function card(button) {
    const part = button.closest("#answer, #detail"), old = button.closest(".chart, .table"), name = title(old);
    const kind = old.matches(".chart") ? ".chart" : ".table", before = [...part.querySelectorAll(kind)];
    await until(() => !document.body.matches(part.id === "answer" ? ".busy" : ".busy, .waiting") && chartsDrawn(part));
    const cards = [...part.querySelectorAll(kind)];
    const found = cards.length === before.length ? cards[before.indexOf(old)] : cards.find((each) => title(each) === name);
    if (!found) throw new Error(CHANGED);
    return found;
  }

  return { card, page: () => until(() => !document.body.matches(".busy, .waiting") && chartsDrawn(document)) };
})();
