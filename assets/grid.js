// What the grid of a file's cells needs in the browser. Its columns are described in components/draw/grid.py.
(() => {
  window.dashAgGridComponentFunctions = {
    Markup: ({ html }) => React.createElement(components.Html, { html, className: "column-head" }),
  };
  window.dashAgGridFunctions = { inSelect: (params) => params.event.target.matches("select") };

  // A change of the reading draws the grid anew, which should not take the user back to column A.
  const scrolled = new Map(), SCROLLER = ".ag-body-horizontal-scroll-viewport";
  const sheetOf = (element) => element.closest?.(".cells")?.dataset.sheet;
  document.addEventListener("scroll", ({ target }) => target.matches?.(SCROLLER) && target.isConnected && scrolled.set(sheetOf(target), target.scrollLeft), true);
  document.addEventListener("animationstart", ({ target, animationName }) => {
    if (animationName !== "grid-drawn") return;
    const left = scrolled.get(sheetOf(target));
    if (left) setTimeout(() => (target.scrollLeft = left), 50);
  });
})();
