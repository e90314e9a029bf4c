// `settled()` resolves once the page has nothing left to do, however slow the machine is.
// A click any earlier can miss: a section that is unfolding moves between press and release.
(() => {
  const QUIET_MS = 120;
  const QUIET_FRAMES = 4;
  const NAP_MS = 50;
  let awaitsReply = false;
  let uploads = 0;

  // Without a graphics card, the pulsing of a page that loads takes a third of its time.
  const still = new CSSStyleSheet();
  still.replaceSync("*, ::before, ::after { animation: none !important; }");
  document.adoptedStyleSheets.push(still);

  const sendMessage = WebSocket.prototype.send;
  WebSocket.prototype.send = function (message) {
    awaitsReply = true;
    this.addEventListener("message", () => (awaitsReply = false), { once: true });
    sendMessage.call(this, message);
  };
  const sendRequest = XMLHttpRequest.prototype.send;
  XMLHttpRequest.prototype.send = function (body) {
    uploads++;
    this.addEventListener("loadend", () => uploads--);
    sendRequest.call(this, body);
  };

  const UNFINISHED = {
    "the script": "[data-testid=stApp]:not([data-test-script-state=notRunning])",
    "a widget's code": "[data-testid=stSkeleton]",
    "the end of a drag": "[data-following=released]",
    "a chart": "[class*=st-key-plot-]:not(:has(.main-svg))",
  };
  const moves = ({ playState, effect }) =>
    playState === "running" && effect.getKeyframes().some((f) => f.height || f.transform);

  function waitingFor() {
    if (awaitsReply || uploads) return "the server";
    if (document.getAnimations().some(moves)) return "an animation";
    return Object.keys(UNFINISHED).find((name) => document.querySelector(UNFINISHED[name]));
  }

  window.settled = async (patience) => {
    const start = performance.now();
    let [since, frames] = [start, 0];
    while (frames < QUIET_FRAMES || performance.now() - since < QUIET_MS) {
      await new Promise(requestAnimationFrame);
      frames++;
      const cause = waitingFor();
      if (cause) await new Promise((done) => setTimeout(done, NAP_MS)); // each frame costs a paint
      if (cause) [since, frames] = [performance.now(), 0];
      if (cause && since - start > patience) throw new Error(`Still waiting for ${cause}`);
    }
  };
})();
