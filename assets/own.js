// The browser's halves of the components in components/draw/elements.py.
(() => {
  function Html({ html, className }) {
    return React.createElement("div", { className, dangerouslySetInnerHTML: { __html: html } });
  }

  function Mailbox({ reader, data }) {
    React.useEffect(() => void (reader && data && longview[reader](data)), [data]);
    return null;
  }

  window.components = { ...window.components, Html, Mailbox };
})();
