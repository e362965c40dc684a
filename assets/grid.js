// What the grid of a file's cells needs in the browser. Its columns are described in components/draw/grid.py.
(() => {
  const AgGrid = React.lazy(() => new Promise((resolve, onerror) => {
    const onload = () => resolve({ default: dash_ag_grid.AgGrid });
    document.head.append(Object.assign(document.createElement("script"), { src: "/scripts/dash_ag_grid/dash_ag_grid.min.js", onload, onerror }));
  }));
  const Cells = (props) => React.createElement(React.Suspense, { fallback: React.createElement("div", { style: props.style }) }, React.createElement(AgGrid, props));
  Cells.dashRenderType = true; // as AgGrid itself asks of Dash
  window.longview_components = { ...window.longview_components, Cells };

  window.dashAgGridComponentFunctions = {
    Markup: ({ html }) => React.createElement(longview_components.Html, { html, className: "column-head" }),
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
