// Watches the requests that Dash makes. It passes over one that fails, and waits for ever on a reply that is cut short.
window.connection = (() => {
  const TRIES = 3; // while the server answers other requests, so that one which always fails is not sent for ever
  const GONE = "Longview is not answering, so the results are out of date. Start it again, and this page will carry on.";
  const REFUSED = "This page could not be loaded, so the results are out of date. Reload it to try again.";
  const send = window.fetch.bind(window);
  let failed = false, tries = 0;

  window.fetch = (address, options) => {
    const reply = send(address, options);
    if (String(address).includes("_dash-update-component")) {
      reply.then((response) => (response.ok ? response.clone().arrayBuffer() : Promise.reject())).catch(() => (failed = true));
    }
    return reply;
  };

  function say(text, isFault = false) {
    const status = document.getElementById("status");
    if (status.textContent !== text) status.textContent = text;
    document.body.classList.toggle("cut-off", isFault);
  }

  async function look(browser, askAgain) {
    const isWaiting = () => document.body.matches(".busy, .waiting");
    if (!isWaiting()) return;
    const progress = await send(`/api/progress?browser=${browser}`).then((response) => response.json()).catch(() => null);
    if (!isWaiting()) return;
    if (!progress) return say(GONE, true);
    if (failed && tries === TRIES) return say(REFUSED, true);
    say(progress.text || "Working…");
    if (!failed) return;
    [failed, tries] = [false, tries + 1];
    askAgain();
  }

  // Shows the server's progress while the page waits, and asks again for what was lost.
  async function follow(browser, askAgain) {
    for (;;) {
      await new Promise((resolve) => setTimeout(resolve, 700));
      await look(browser, askAgain);
    }
  }

  function reset() {
    [failed, tries] = [false, 0];
    say("Working…");
  }

  return { follow, reset };
})();
