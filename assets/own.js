// The browser's halves of the components in components/own.py.
(() => {
  const div = (props, ...children) => React.createElement("div", props, ...children);

  const Html = ({ html, className }) => div({ className, dangerouslySetInnerHTML: { __html: html } });

  const Field = ({ setting, label, help, className, children }) => div(
    { className, "data-key": setting },
    label ? div({ className: "field-label" }, label) : null,
    div({ className: "boxes" }, children),
    div({ className: "field-error", role: "alert" }),
    div({ className: "field-help" }, help),
  );

  function Mailbox({ reader, data }) {
    React.useEffect(() => void (reader && data && longview[reader](data)), [data]);
    return null;
  }

  window.longview_components = { ...window.longview_components, Html, Field, Mailbox };
})();
