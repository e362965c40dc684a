// The component that holds a control's boxes, described in components/draw/controls.py. What the user has entered is kept
// here, apart from what the server last said, so that no reply and no redrawing can rewrite it.
window.inputs = (() => {
  const DATE = "annuity.valuation_date", YEAR = "annuity.valuation_year";
  const TYPED = ["text", "lines", "number", "range"], DIRECTIONS = { ArrowUp: 1, ArrowDown: -1 };
  // Typing in a long list replaces the choice's name, and Enter takes the first match. That is the exact one if there
  // is one, so that "Sudan" is not South Sudan.
  const selectText = (event) => event.currentTarget.select();
  const SEARCH = {
    onFocus: selectText,
    onClick: selectText,
    onKeyUp: (event) => event.key === "Enter" && selectText(event),
    selectFirstOptionOnChange: true,
    nothingFoundMessage: "No such choice",
    filter: choices.matching,
  };
  const create = (...parts) => React.createElement(...parts);
  const entered = new Map(), listeners = new Set(); // a key's `values`, and their text in the `link`
  // `served` is the panel's state, which is sent at each move although the panel itself is not.
  let served = {}, cursor = null;

  const subscribe = (listener) => (listeners.add(listener), () => listeners.delete(listener));
  const redraw = () => listeners.forEach((listener) => listener());

  function linkValue(control, values) {
    const { widget, percent, emptied } = control, [first] = values;
    if (values.every((value) => String(value ?? "").trim() === "")) return emptied;
    if (widget === "multi") return first.some((each) => each.includes(",")) ? JSON.stringify(first) : first.join(",");
    if (widget === "number" || widget === "range") return values.map((value) => typed.number(control, value)).join(",");
    if (control.key.endsWith("_date")) return typed.date(first, control.key === DATE);
    return percent ? typed.curve(control, first) : String(first);
  }

  function enter(control, part, value) {
    // What an empty box means is fixed as the entry begins, since it can depend on the value that is being erased.
    const { values: before, emptied } = entered.get(control.key) ?? control;
    if (JSON.stringify(before[part] ?? "") === JSON.stringify(value ?? "")) return;
    const values = before.map((old, k) => (k === part ? value : old)), link = linkValue({ ...control, emptied }, values);
    entered.set(control.key, { values, link, emptied });
    redraw();
    longview.edited(control.key, link, TYPED.includes(control.widget));
  }

  // What makes a text box one for numbers. Mantine's NumberInput drops the characters that it does not expect, so that
  // a pasted "−0.5" would be 0.5.
  function stepping(control, value, onChange) {
    const step = (event, direction) => (event.preventDefault(), onChange(typed.stepped(control, value, direction)));
    const arrow = (name, direction) => create("span", {
      className: `arrow ${name}`,
      onMouseDown: (event) => (event.currentTarget.closest(".mantine-Input-wrapper").querySelector("input").focus(), step(event, direction)),
    });
    return {
      inputMode: "decimal",
      "aria-description": control.unit ? `In ${control.unit}` : undefined,
      onKeyDown: (event) => event.key in DIRECTIONS && step(event, DIRECTIONS[event.key]),
      rightSection: create("span", { className: "stepper", "aria-hidden": true }, control.unit && create("span", { className: "unit" }, control.unit), arrow("up", 1), arrow("down", -1)),
      rightSectionWidth: control.unit ? 46 : 24,
    };
  }

  // Mantine's own boxes. dash-mantine-components' wrappers report a value a moment late, over keys pressed since.
  function widget(control, value, onChange) {
    const { Switch, Select, MultiSelect, Textarea, TextInput } = MantineCore;
    const fromEvent = (name) => (event) => onChange(event.currentTarget[name]);
    const box = { placeholder: control.placeholder, error: Boolean(control.error), onChange };
    const text = { ...box, value: value ?? "", onChange: fromEvent("value") };
    const list = { ...box, value, data: control.options, searchable: control.searchable, comboboxProps: { keepMounted: false } };
    switch (control.widget) {
      case "switch": return [Switch, { checked: Boolean(value), label: control.label, onChange: fromEvent("checked"), "aria-label": undefined }];
      case "select": return [Select, {
        ...list, allowDeselect: false, clearable: Boolean(control.placeholder), maxDropdownHeight: 320, ...(control.searchable && SEARCH),
      }];
      case "multi": return [MultiSelect, { ...list, filter: choices.matching }];
      case "lines": return [Textarea, { ...text, rows: 6, spellCheck: false, resize: "vertical" }];
      case "text": return [TextInput, text];
      default: return [TextInput, { ...text, ...stepping(control, value, onChange) }];
    }
  }

  // A box that moves on the page is made anew, and takes the cursor with it.
  function Box({ control, part, value }) {
    const ref = React.useRef(), place = `${control.key}/${part}`;
    React.useLayoutEffect(() => {
      const input = ref.current;
      if (cursor?.place === place) {
        input.focus({ preventScroll: true });
        if (cursor.start !== null) input.setSelectionRange(cursor.start, cursor.end);
      }
      return () => {
        if (input !== document.activeElement) return;
        cursor = { place, start: input.selectionStart, end: input.selectionEnd };
        setTimeout(() => (cursor = null));
      };
    }, []);
    const [kind, props] = widget(control, value, (next) => enter(control, part, next));
    const name = control.parts.length ? `${control.label}, ${control.parts[part]}` : control.label;
    return create(kind, { ref, size: "sm", "aria-label": name, ...props });
  }

  function Field({ control: drawn }) {
    const ref = React.useRef();
    const state = React.useSyncExternalStore(subscribe, () => served[drawn.key]);
    const entry = React.useSyncExternalStore(subscribe, () => entered.get(drawn.key));
    const control = { ...drawn, ...state }, { key, widget, error } = control;
    React.useEffect(() => {
      if (!error) return;
      ref.current.closest("details")?.setAttribute("open", "");
      ref.current.scrollIntoView({ block: "nearest" });
    }, [key, error]);
    return create(
      "div",
      { ref, className: widget === "range" ? "field range" : `field ${widget} stacked`, "data-key": key, hidden: control.hidden },
      widget === "switch" ? null : create("div", { className: "field-label" }, control.label),
      create("div", { className: "boxes" }, (entry ?? control).values.map((value, part) => create(Box, { key: `${key}/${part}`, control, part, value }))),
      create("div", { className: "field-error", role: "alert" }, error),
      create("div", { className: "field-help" }, control.help),
    );
  }

  // A state that is the same stays the same object, so that its field is not drawn again.
  function serve(states) {
    const kept = ([key, state]) => [key, JSON.stringify(served[key]) === JSON.stringify(state) ? served[key] : state];
    served = Object.fromEntries(Object.entries(states).map(([key, state]) => kept([key === YEAR ? DATE : key, state])));
    redraw();
  }

  // The boxes of the entries that fail this test go back to showing what the server says.
  function keepEntries(test) {
    for (const [key, { link }] of entered) if (!test(key, link)) entered.delete(key);
    redraw();
  }

  window.components = { ...window.components, Field };
  return { serve, keepEntries };
})();
