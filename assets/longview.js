// The link in the address bar is the scenario. This file writes it, asks the server for the page that it describes,
// and knows when that page is drawn. Inputs are in inputs.js, buttons and files in commands.js, and downloads in downloads.js.
(() => {
  const TYPING_PAUSE = 400, BLINK = 200;
  const browser = Math.random().toString(36).slice(2);
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const mark = (name, on) => document.body.classList.toggle(name, on);
  let followers = {}, newest = "", examples = {}, serial = 0, drawn = {}, opened = new Set(), folded = new Set(), request = null;
  let pending = {}, timer = null, typing = false, pressed = null;
  let editing = null, wanted = null, slowTimer = null;
  // Serial numbers: of the last answer that came, and of the last detail asked for. `detail` is the last one that came.
  let answeredSerial = 0, detailSerial = null, detail = {};
  const phone = matchMedia("(max-width: 520px)");

  const parameters = () => Object.fromEntries(new URLSearchParams(location.search));
  const route = () => location.pathname.replace(/(.)\/$/, "$1");
  const withoutView = (all) => Object.fromEntries(Object.entries(all).filter(([key]) => !key.startsWith("view.")));
  // As engine/scenario/link.py has it: without a version, a link that holds a scenario is version 1, and a bare one new.
  const holdsScenario = (all) => Object.keys(withoutView(all)).some((key) => key === "name" || key.includes("."));
  // No default depends on the day, so the nearest 1 January is written into the link.
  // Where open points are looked for, the link also says that nobody chose that date.
  function nearestNewYear(version, now = new Date()) {
    const date = `${now.getFullYear() + (now.getMonth() > 5)}-01-01`;
    return { "annuity.valuation_date": date, ...(version > 2 && { "fund.suggested_date": date }) };
  }
  const versioned = (all) => ("v" in all || holdsScenario(all) ? { v: "1", ...all } : { v: newest, ...nearestNewYear(newest), ...all });
  const query = (all) => "?" + String(new URLSearchParams(versioned(all))).replace(/%2C/g, ",").replace(/%3A/g, ":");

  function relink() {
    for (const link of document.querySelectorAll("a[data-route]")) {
      link.href = link.dataset.route + query(withoutView(parameters()));
      link.toggleAttribute("aria-current", false);
      if (link.dataset.route === route()) link.setAttribute("aria-current", "page");
    }
  }

  // Old results fade unless the new ones come within a blink, which would only make the page flicker.
  function beginWork() {
    mark("busy", true);
    mark("waiting", true);
    slowTimer ??= setTimeout(() => mark("slow", true), BLINK);
  }

  // Once the page is drawn every box shows what was used, except the one that the user is still typing in.
  function settleInputs() {
    const inUse = typing && document.activeElement.closest("[data-key]")?.dataset.key;
    inputs.keepEntries((key) => key === inUse);
  }

  // The page is busy until the answer on screen is drawn, and waiting until all of it is.
  function endWork() {
    if (answeredSerial !== serial || (document.body.matches(".busy") && charts.anyDueOnScreen())) return;
    if (document.body.matches(".busy")) {
      mark("busy", false);
      relink();
      if (wanted) return show(wanted, true), endWork();
      refocus();
    }
    if ((drawn.more && detail.serial !== serial) || charts.anyDue() || !document.body.matches(".waiting")) return;
    settleInputs();
    connection.reset();
    clearTimeout(slowTimer);
    slowTimer = null;
    document.body.classList.remove("waiting", "slow");
    refocus();
  }

  // The last two scenarios that were asked for. Back would undo a move to another page first.
  let scenarios = [];
  function undo() {
    if (scenarios.length < 2) throw new Error("Nothing has been changed since this link was opened.");
    go(route(), JSON.parse(scenarios[0]), true);
  }

  function ask() {
    const scenario = JSON.stringify(withoutView(parameters()));
    if (scenario !== scenarios.at(-1)) scenarios = [...scenarios.slice(-1), scenario];
    beginWork();
    relink();
    if (request?.route !== route()) for (const section of folded) opened.delete(section);
    const link = { ...parameters(), ...pending };
    inputs.keepEntries((key, value) => (link[key] ?? null) === value);
    // It is not known what the page holds while an answer is on its way. The next answer is then sent whole.
    const known = request?.route === route(), held = known && drawn.serial === request.serial ? drawn.held : null;
    if (!known) detail = {};
    request = { route: route(), parameters: parameters(), narrow: phone.matches, browser, serial: ++serial };
    setProps("request", { data: { ...request, opened: [...opened], panel: drawn.panel, bar: drawn.bar, held } });
  }

  // The baseline stays in the link when another scenario is opened, until it is unpinned or all is reset.
  function go(path, { baseline = parameters().baseline, ...all }, remember) {
    const address = path + query(baseline ? { ...all, baseline } : all);
    history[remember && address !== location.pathname + location.search ? "pushState" : "replaceState"](null, "", address);
    connection.reset();
    ask();
  }

  // A fund's own members or experience take the place of both halves of the simulated example.
  function exampleDropped(all, changes) {
    const isOwn = (key) => changes[key] && !(changes[key] in examples);
    const halves = Object.values(examples).some(isOwn) ? Object.values(examples) : [];
    return Object.fromEntries(halves.filter((key) => !(key in changes) && all[key] in examples).map((key) => [key, null]));
  }

  // A preview is drawn at the top of the results. One is shown at a time, so that it is the first thing there.
  const PREVIEWS = ["view.recipe", "view.update"];
  function revealPreview(all, changes) {
    if (!PREVIEWS.some((key) => changes[key])) return;
    for (const key of PREVIEWS) delete all[key];
    drawer(false);
    scrollTo(0, 0);
    document.getElementById("results").focus({ preventScroll: true });
  }

  // Null removes a key, which puts it back to its default.
  function set(changes, path) {
    clearTimeout(timer);
    const fromBoxes = !Object.keys(changes).length;
    changes = { ...pending, ...changes };
    pending = {};
    let all = path && path !== route() ? withoutView(parameters()) : parameters();
    // The example year's terms and assets were made up, and must not pass for those of a fund's own payroll.
    const isOwnPayroll = changes["annuity.members"] && !(changes["annuity.members"] in examples);
    if (isOwnPayroll && all["year_end.opening"] === "example-opening") all = { v: all.v };
    const undated = all.v !== "1" && !("annuity.valuation_year" in all || "annuity.valuation_date" in all);
    changes = { ...(undated && changes["annuity.members"] && nearestNewYear(all.v)), ...exampleDropped(all, changes), ...changes };
    revealPreview(all, changes);
    for (const key of Object.keys(changes)) for (const follower of followers[key] || []) delete all[follower];
    for (const [key, value] of Object.entries(changes)) {
      if (value === null) delete all[key];
      else all[key] = value;
    }
    // Back undoes a change of assumptions. The pauses while one value is typed are one change.
    const changed = Object.keys(withoutView(changes)).join(), continued = changed === editing;
    editing = typing && fromBoxes ? changed : null;
    go(path || route(), all, Boolean(path && path !== route()) || Boolean(changed && !continued));
  }

  // A value that is being typed waits for a pause.
  function edited(key, value, inText) {
    if (!(key in pending) && (parameters()[key] ?? null) === value) return; // as when "2" becomes "2."
    pending[key] = value;
    beginWork();
    serial += 1; // whatever is on its way is already out of date
    clearTimeout(timer);
    if (typing && inText) timer = setTimeout(() => set({}), TYPING_PAUSE);
    else set({});
  }

  // A button is drawn anew with its block; the keyboard should not lose its place.
  function refocus() {
    if (pressed && document.activeElement === document.body) {
      [...document.querySelectorAll("button")].find((each) => each.textContent === pressed)?.focus({ preventScroll: true });
    }
  }

  function drawer(open) {
    mark("drawer-open", open);
    document.querySelector(".drawer").setAttribute("aria-expanded", open);
  }

  // Leads to a setting's control. One in a folded section is drawn first.
  function show(key, again) {
    const field = document.querySelector(`aside [data-key="${CSS.escape(key)}"]`);
    wanted = field || again ? null : key;
    drawer(true);
    if (wanted) return void (opened.add(key.split(".")[0]), ask());
    field?.closest("details")?.setAttribute("open", "");
    field?.scrollIntoView({ block: "center" });
    field?.querySelector("input").focus();
  }

  function clearDetail() {
    [detailSerial, detail] = [null, {}];
    if (document.getElementById("detail").childElementCount) setProps("detail", { children: [] });
  }

  function answered(reply) {
    const moved = document.body.dataset.route !== reply.panel[0];
    if (reply.steps !== drawn.steps) document.getElementById("steps").innerHTML = reply.steps; // escaped by the server
    drawn = reply;
    if (reply.serial !== serial) return;
    opened = new Set(reply.panel[1]);
    inputs.serve(reply.controls);
    document.title = reply.title ? `${reply.title} · Longview` : "Longview";
    document.body.dataset.route = reply.panel[0];
    if (moved) (scrollTo(0, 0), drawer(false));
    if (moved || !reply.more) clearDetail();
    if (reply.more) {
      const held = detail.serial === detailSerial ? detail.held : null;
      setProps("detail-request", { data: { ...request, declared: reply.declared, held } });
      detailSerial = serial;
    }
    answeredSerial = serial;
    // Dash sends that request first, so the server works on the detail while the browser draws the answer.
    setTimeout(charts.turn);
  }

  function detailed(reply) {
    if (detailSerial === null) return clearDetail(); // it belongs to a page that has been left
    detail = reply;
    charts.turn();
  }

  function start(setup) {
    ({ followers, newest, examples } = setup);
    connection.follow(browser, ask);
    go(route(), parameters(), false);
    phone.addEventListener("change", ask);
    charts.afterEachTurn(endWork);
    requestAnimationFrame(() => (document.getElementById("csv-marks").value = localStorage.getItem("csv-marks") || ""));
  }

  function finishEntry() {
    if (Object.keys(pending).length) set({});
    editing = null;
    // A moment later, since a box that is only being moved gets the cursor back.
    setTimeout(() => document.body.matches(".waiting") || settleInputs());
  }

  document.addEventListener("input", () => (typing = true), true);
  document.addEventListener("pointerdown", () => ([typing, pressed] = [false, null]), true);
  document.addEventListener("keydown", (event) => {
    typing = !["Enter", "Tab", "ArrowUp", "ArrowDown"].includes(event.key);
    pressed = event.target.matches("button") ? event.target.textContent : null;
    if (event.key === "Enter") finishEntry();
    if (event.key === "Escape" && document.body.matches(".drawer-open") && !event.target.matches("[data-expanded]")) {
      drawer(false);
      document.querySelector(".drawer").focus();
    }
  }, true);
  document.addEventListener("focusout", (event) => {
    const field = event.target.closest?.("[data-key]");
    if (field && !field.contains(event.relatedTarget)) finishEntry();
  });
  document.addEventListener("toggle", (event) => {
    const section = event.target.dataset?.section;
    if (!section) return;
    // A section that has been drawn stays in step while it is folded, until the page changes.
    folded[event.target.open ? "delete" : "add"](section);
    if (!event.target.open || opened.has(section)) return;
    opened.add(section);
    ask();
  }, true);
  // A value still waiting for its pause belongs to the link that has been left.
  addEventListener("popstate", () => {
    clearTimeout(timer);
    [pending, editing] = [{}, null];
    document.activeElement.blur();
    ask();
  });

  window.longview = { go, set, undo, route, parameters, show, drawer, start, edited, answered, detailed };
})();
