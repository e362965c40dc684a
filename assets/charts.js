// The component that holds a chart. Drawing takes longer than all else on a page, so the charts on screen are drawn
// first and the others afterwards, a few at a time. dcc.Graph would draw them all at once, and each of them twice.
window.charts = (() => {
  const TURN = 60; // milliseconds of drawing before the browser may paint and take input
  const EDGE = 60; // pixels at a chart's top and bottom, which hold only its title and its caption
  const due = new Map(), listeners = [];
  let timer = null;

  const onScreen = (plot) => {
    const { top, bottom } = plot.getBoundingClientRect();
    return top + EDGE < innerHeight && bottom - EDGE > 0;
  };

  function draw(plot, width) {
    const { data, layout, config } = due.get(plot);
    due.delete(plot);
    plot.parentNode.removeAttribute("aria-busy");
    Plotly.react(plot, data, { ...layout, width }, plot.layout ? undefined : config).catch(reportError);
  }

  // Those on screen, or else as many of the others as one turn allows, or `all`.
  function turn(all) {
    clearTimeout(timer);
    timer = null;
    if (!window.Plotly && due.size) return void (timer = setTimeout(turn, 10)); // it is still loading
    const plots = [...due.keys()], seen = plots.filter(onScreen), widths = new Map(plots.map((plot) => [plot, plot.clientWidth]));
    const urgent = all ? plots : seen, until = performance.now() + TURN;
    for (const plot of urgent) draw(plot, widths.get(plot));
    for (const plot of urgent.length ? [] : plots) if (performance.now() < until) draw(plot, widths.get(plot));
    if (due.size) timer = setTimeout(turn);
    for (const listener of listeners) listener();
  }

  const resizes = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      const width = target.clientWidth;
      if (width && target.layout && target.layout.width !== width && !due.has(target)) Plotly.relayout(target, { width });
    }
  });

  function Plot({ figure, config, title, tools, className }) {
    const box = React.useRef();
    React.useLayoutEffect(() => {
      due.set(box.current, { ...figure, config });
      box.current.parentNode.setAttribute("aria-busy", "true");
      requestAnimationFrame(() => (timer ??= setTimeout(turn)));
    }, [figure]);
    React.useLayoutEffect(() => {
      const plot = box.current;
      resizes.observe(plot);
      return () => {
        resizes.unobserve(plot);
        due.delete(plot);
        window.Plotly?.purge(plot);
      };
    }, []);
    return React.createElement("div", { className, role: "figure", "aria-label": title },
      React.createElement("div", { ref: box, "data-plot": "", style: { height: figure.layout.height } }),
      React.createElement("div", { className: "tools", dangerouslySetInnerHTML: { __html: tools } }));
  }

  addEventListener("beforeprint", () => turn(true));
  window.components = { ...window.components, Plot };
  return {
    turn,
    afterEachTurn: (listener) => listeners.push(listener),
    anyDue: () => due.size > 0,
    anyDueOnScreen: () => [...due.keys()].some(onScreen),
  };
})();
