// The header's menus. Each is a <details>, which opens by click, touch or key. This closes them, and adds the arrows.
(() => {
  const MENU = "details.menu";
  /** @type {Record<string, number>} */
  const STEPS = { ArrowDown: 1, ArrowUp: -1 };

  /** @param {EventTarget | null} target */
  const menuOf = (target) => (target instanceof Element ? target.closest(MENU) : null);

  /** @param {Element | null} kept */
  function closeOthers(kept) {
    for (const menu of document.querySelectorAll(`${MENU}[open]`)) {
      if (menu !== kept) menu.removeAttribute("open");
    }
  }

  /**
   * Closes a menu, and leaves the keyboard on its name, since the link that had it is hidden.
   * @param {Element} menu
   */
  function leave(menu) {
    menu.removeAttribute("open");
    menu.querySelector("summary")?.focus();
  }

  document.addEventListener("click", (event) => {
    const menu = menuOf(event.target);
    closeOthers(menu);
    if (menu && event.target instanceof HTMLAnchorElement) leave(menu);
  });
  document.addEventListener("focusin", (event) => closeOthers(menuOf(event.target)));
  document.addEventListener("keydown", (event) => {
    const menu = menuOf(event.target);
    if (menu && event.key === "Escape") leave(menu);
    if (!menu || !(event.key in STEPS)) return;
    event.preventDefault();
    menu.setAttribute("open", "");
    const links = [...menu.querySelectorAll("a")];
    const at = event.target instanceof HTMLAnchorElement ? links.indexOf(event.target) : -1;
    const step = STEPS[event.key];
    links.at(at < 0 ? Math.min(step, 0) : (at + step) % links.length)?.focus();
  });
})();
