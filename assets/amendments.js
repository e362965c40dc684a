// The inputs that change a file's reading, described in components/draw/blocks.py. Each change draws them all anew, perhaps
// while the next is being typed.
window.amendments = (() => {
  const sent = new WeakMap();
  let inUse = null, queue = Promise.resolve();
  const isAmendment = (element) => Boolean(element.dataset?.amend);
  const drawnValue = (input) => input.defaultValue ?? input.querySelector("[selected]")?.value ?? "";
  const lastValue = (input) => sent.get(input) ?? drawnValue(input);
  const isUnsent = (input) => input.value !== lastValue(input);

  // Changes go one after another, since each is laid over the reading that the last one left. One that is refused
  // leaves the reading as it was, so its input goes back to showing that.
  function send(input) {
    if (!isUnsent(input)) return;
    const before = lastValue(input), name = input.value;
    sent.set(input, name);
    queue = queue.then(() => commands.attempt(() => commands.call({ ...JSON.parse(input.dataset.amend), name }).catch((error) => {
      sent.set(input, (input.value = before));
      throw error;
    })));
  }

  // Gives the cursor, and what was typed so far, to the input that has replaced the one in use.
  function resume() {
    if (!inUse || inUse.isConnected || document.activeElement !== document.body) return;
    const old = inUse, input = [...document.querySelectorAll("[data-amend]")].find((each) => each.dataset.amend === old.dataset.amend);
    input?.focus({ preventScroll: true });
    if (!input?.matches("input")) return;
    if (isUnsent(old)) input.value = old.value;
    input.setSelectionRange(old.selectionStart, old.selectionEnd);
  }

  document.addEventListener("pointerdown", () => inUse?.isConnected || (inUse = null), true);
  document.addEventListener("focusin", ({ target }) => (inUse = isAmendment(target) ? target : null));
  document.addEventListener("change", ({ target }) => isAmendment(target) && target.matches("select") && send(target));
  document.addEventListener("keydown", ({ target, key }) => isAmendment(target) && key === "Enter" && send(target));
  // An input also loses the cursor as it is removed, and what it holds is then unfinished.
  document.addEventListener("focusout", ({ target }) => isAmendment(target) && queueMicrotask(() => {
    if (!target.isConnected) return;
    if (inUse === target) inUse = null;
    send(target);
  }));

  return { resume };
})();
