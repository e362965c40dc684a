// A button with {"scale": {"key", "by"}} multiplies a factor, so that a shock comes on top of the one in force.
document.addEventListener("click", (event) => {
  const button = event.target instanceof Element ? event.target.closest("[data-command]") : null;
  // The second half of a double click would shock twice.
  if (!(button instanceof HTMLElement) || event.detail > 1) return;
  /** @type {{ scale?: { key: string, by: number } }} */
  const { scale } = JSON.parse(button.dataset.command ?? "{}");
  if (!scale) return;
  const factor = Number(longview.parameters()[scale.key]) || 1;
  longview.set({ [scale.key]: String(Number((factor * scale.by).toFixed(10))) });
});
