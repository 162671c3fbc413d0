// The live bench's controls: which kit is in use, and which buttons that calls for.

import { echoGains } from "../gains-echo.js";
import { Display } from "./display.js";
import { gainsIn } from "./gains.js";
import { Monitor } from "./monitor.js";
import { announce, element, lab, messageOf, say } from "./page.js";
import { addRun, hasUnsentRun, restoreRuns } from "./runs.js";
import { SerialKit, choosePort, whyNoSerial } from "./serial.js";
import * as server from "./server.js";
import { VirtualKit } from "./virtual.js";

const SKIP_S = 10;

const gainsBox = /** @type {HTMLInputElement} */ (element("gains"));
const swingUpBox = /** @type {HTMLInputElement} */ (element("swing-up"));
const display = new Display();
const noSerial = whyNoSerial();
/** @type {SerialKit | VirtualKit | undefined} */
let kit;
let isOpening = false;
let predictions = 0;

const serialState = () => (kit instanceof SerialKit ? kit.dialogue.state : "");
const isRunning = () => kit instanceof VirtualKit || ["starting", "running"].includes(serialState());

function showControls() {
  const focused = document.activeElement;
  const offCentre = kit instanceof SerialKit ? kit.dialogue.offCentre : "";
  say("off-centre", offCentre);
  const shown = {
    connect: !kit && !noSerial,
    virtual: !kit,
    centred: serialState() === "ready" && Boolean(offCentre),
    start: serialState() === "ready" && !offCentre,
    stop: isRunning(),
    skip: kit instanceof VirtualKit,
    finish: kit instanceof VirtualKit,
    disconnect: kit instanceof SerialKit && !isRunning(),
  };
  for (const [id, isShown] of Object.entries(shown)) element(id).hidden = !isShown;
  gainsBox.readOnly = swingUpBox.disabled = isRunning();
  // Focus must not vanish with its button. It never goes to one that starts the motor or submits,
  // since a second press of Stop would then do that.
  if (focused instanceof HTMLElement && focused.hidden) {
    element(shown.stop ? "stop" : "controls").focus({ preventScroll: true });
  }
  display.refresh();
}

/** A run goes on without its prediction if the server is out of reach. @param {string} [gains] */
async function predict(gains) {
  const asked = ++predictions;
  display.prediction = null;
  const prediction = gains === undefined ? null : await server.prediction(gains).catch(() => null);
  if (asked === predictions) display.prediction = prediction;
  display.refresh();
}

/** @param {boolean} isVirtual */
function watch(isVirtual) {
  const monitor = new Monitor(isVirtual, {
    changed() {
      // The last run stays on show until the next begins.
      if (monitor.capture) {
        display.monitor = monitor;
        predict();
      }
      showControls();
    },
    // The header has the gains that the kit is really using, however it was started.
    header({ variant, kind, gains = "" }) {
      if (variant === lab.variant && kind === "graded") predict(gains.replaceAll("/", ","));
    },
    captured: addRun,
  });
  return monitor;
}

/** @param {() => Promise<SerialKit | VirtualKit | undefined>} open */
async function use(open) {
  if (isOpening) return;
  isOpening = true;
  try {
    kit = await open();
    showControls();
    await kit?.run();
  } catch (error) {
    announce({ title: "The kit did not run", detail: messageOf(error), tone: "failed" });
  }
  [kit, isOpening] = [undefined, false];
  showControls();
}

/** The gains in the box. If they are unusable, it says why. */
async function typedGains() {
  let gains;
  let problem = "";
  try {
    gains = await gainsIn(gainsBox.value);
    // So that a reload keeps them.
    if (gains.length > 0) history.replaceState(null, "", `?${new URLSearchParams({ gains: gainsBox.value })}`);
  } catch (error) {
    problem = messageOf(error);
    gainsBox.focus();
  }
  say("gains-problem", problem);
  element("gains-echo").hidden = !gains;
  gainsBox.setAttribute("aria-invalid", String(!gains));
  return gains;
}

const BUTTONS = {
  connect: () =>
    use(async () => {
      const port = await choosePort();
      return port && new SerialKit(port, watch(false), showControls);
    }),
  virtual: () =>
    use(async () => {
      const gains = await typedGains();
      if (!gains) return undefined;
      announce({ title: "Starting the virtual kit" });
      // On a phone the view is below the controls. A real kit's Stop button must stay in sight instead.
      element("kit-view").scrollIntoView({ block: "nearest" });
      return new VirtualKit(await server.virtualLog(gains, swingUpBox.checked), watch(true));
    }),
  async start() {
    const gains = await typedGains();
    if (gains && kit instanceof SerialKit && serialState() === "ready") kit.dialogue.start(gains, swingUpBox.checked);
  },
  centred: () => kit instanceof SerialKit && kit.dialogue.markCentred(),
  stop: () => isRunning() && kit?.stop(),
  skip: () => kit instanceof VirtualKit && kit.skip(SKIP_S),
  finish: () => kit instanceof VirtualKit && kit.skip(Infinity),
  disconnect: () => kit instanceof SerialKit && kit.disconnect(),
};

for (const [id, action] of Object.entries(BUTTONS)) {
  element(id).addEventListener("click", (event) => {
    // Start takes Stop's place, so a double click on Stop must not start the motor again.
    if (event.detail < 2 || id === "skip" || id === "stop") action();
  });
}
gainsBox.addEventListener("keydown", ({ key, repeat, isComposing }) => {
  if (key !== "Enter" || repeat || isComposing) return;
  if (!element("start").hidden) BUTTONS.start();
  else if (!element("virtual").hidden) BUTTONS.virtual();
});
gainsBox.addEventListener("input", () => {
  say("gains-problem", "");
  element("gains-echo").hidden = false;
});
addEventListener("keydown", (event) => {
  if (event.key === "Escape") BUTTONS.stop();
});
addEventListener("beforeunload", (event) => {
  if (isRunning() || hasUnsentRun()) event.preventDefault();
});

element("no-serial").hidden = !noSerial;
say("no-serial-why", noSerial);
announce({ title: noSerial ? "Run the virtual kit" : "Connect your kit, or run the virtual one" });
showControls();
restoreRuns();
if (gainsBox.value || lab.gainNames.length === 0) predict(gainsBox.value);
echoGains(lab.url, gainsBox, element("gains-echo"));
const asked = new URLSearchParams(location.search);
if (asked.get("start") === "virtual") {
  // Going back or reloading starts no second run.
  asked.delete("start");
  history.replaceState(null, "", `?${asked}`);
  BUTTONS.virtual();
}
