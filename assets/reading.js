// The inputs that change a file's reading, and the grid of its cells. components/draw/reading.py describes both.
// Dash keeps a component whose id stays the same, so the cursor and unfinished text outlast a redraw.
(() => {
  const create = React.createElement;

  /**
   * @typedef {object} Amendment
   * @property {string} label
   * @property {Record<string, unknown>} command
   * @property {string} value What the scenario's reading holds.
   * @property {[string, string][] | null} options Values with their labels; null for a box to type in.
   * @property {string} detected
   */

  /** @type {Promise<unknown>} */
  let queue = Promise.resolve();

  /**
   * Changes go one after another, since each is laid over the reading that the last one left.
   * @param {Record<string, unknown>} command
   * @returns {Promise<unknown>} Settles once the page shows the change, or it has been refused.
   */
  function amend(command) {
    queue = queue.then(() => commands.attempt(() => commands.call(command)));
    return queue.then(current.page).catch(() => {}); // a page that is left or cut off says so itself
  }

  /** @param {Amendment} amendment */
  function Input({ label, command, value, options, detected }) {
    const [entered, setEntered] = React.useState(/** @type {string | null} */ (null));
    const onItsWay = React.useRef(/** @type {string | null} */ (null));

    /** @param {string} text */
    async function send(text) {
      if (text === (onItsWay.current ?? value)) return setEntered(onItsWay.current);
      onItsWay.current = text;
      setEntered(text);
      await amend({ ...command, name: text });
      if (onItsWay.current !== text) return;
      onItsWay.current = null;
      setEntered((latest) => (latest === text ? null : latest));
    }

    const shown = entered ?? value;
    const shared = { "aria-label": label, className: shown ? "amendment changed" : "amendment", value: shown };
    if (options) {
      /** @param {React.ChangeEvent<HTMLSelectElement>} event */
      const onChange = (event) => send(event.target.value);
      const choices = [["", detected], ...options].map(([key, text]) => create("option", { key, value: key }, text));
      return create("select", { ...shared, onChange }, choices);
    }
    return create("input", {
      ...shared,
      type: "text",
      placeholder: detected,
      onChange: (event) => setEntered(event.target.value),
      onKeyDown: (event) => event.key === "Enter" && send(shown),
      onBlur: () => send(shown),
    });
  }

  /** @param {Amendment} amendment */
  const keyOf = ({ label, command }) => `${label} ${command.sheet} ${command.entry}`;

  /** @param {{inputs: Amendment[], className: string}} props */
  function ReadingInputs({ inputs, className }) {
    const fields = inputs.map((input) =>
      create("label", { key: keyOf(input) }, create("span", null, input.label), create(Input, input)),
    );
    return create("div", { className }, fields);
  }

  /** @param {{letter: string, note: string, inputs: Amendment[]}} props */
  function ColumnHead({ letter, note, inputs }) {
    return create(
      "div",
      { className: "grid-head" },
      create("div", { title: note }, create("b", null, letter), ` ${note}`),
      inputs.map((input) => create(Input, { ...input, key: keyOf(input) })),
    );
  }

  /**
   * By sheet, the leftmost column on view. A question about a file takes its grid to the top of the page, as a new one.
   * @type {Map<string, string>}
   */
  const leftmost = new Map();

  /**
   * @param {string} sheet
   * @param {GridApi} grid
   */
  function keepScroll(sheet, grid) {
    const before = leftmost.get(sheet);
    if (before) grid.ensureColumnVisible(before, "start");
    grid.addEventListener("bodyScroll", ({ direction, left }) => {
      const columns = grid.getDisplayedCenterColumns();
      const first = columns.find((column) => column.getLeft() + column.getActualWidth() / 2 > left);
      if (direction === "horizontal" && first) leftmost.set(sheet, first.getColId());
    });
  }

  /**
   * Holds the grid, and has it fetch its rows again when the `reading` that marks them changes.
   * @param {{gridId: object, sheet: string, reading: string, className: string, children: React.ReactNode}} props
   */
  function SheetView({ gridId, sheet, reading, className, children }) {
    const marked = React.useRef(reading);
    const grid = React.useRef(/** @type {GridApi | null} */ (null));
    React.useEffect(() => {
      dash_ag_grid.getApiAsync(gridId).then((api) => {
        grid.current = api;
        keepScroll(sheet, api);
      });
    }, [sheet]);
    React.useEffect(() => {
      if (marked.current !== reading) grid.current?.refreshInfiniteCache();
      marked.current = reading;
    }, [reading]);
    return create("div", { className }, children);
  }

  window.components = { ...window.components, ReadingInputs, SheetView };
  window.dashAgGridComponentFunctions = { ColumnHead };
  window.dashAgGridFunctions = {
    /** @param {{event: KeyboardEvent}} params */
    inSelect: ({ event }) => event.target instanceof HTMLSelectElement,
  };
})();
