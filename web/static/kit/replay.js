// Plays a graded run in the 3D view, with its simulation as a ghost. The scrubber and the plots of
// the whole run share one clock.

import { timeAxis } from "../plots.js";
import { degrees } from "./canvas.js";
import { poseOf } from "./model.js";
import { KitView, reducedMotion } from "./view.js";

/**
 * @typedef {[number, number][]} Curve seconds and degrees, in order of time
 * @typedef {Record<"rotor" | "pendulum" | "reference" | "simulated_rotor" | "simulated_pendulum", Curve>} Run
 */

const READOUT_EVERY_MS = 200;
/** A longer gap between frames means that the tab was hidden, which pauses the clock. */
const LONGEST_FRAME_MS = 250;

/** `undefined` beyond the curve's end. @param {Curve} curve @param {number} timeS */
function valueAt(curve, timeS) {
  let [low, high] = [0, curve.length - 1];
  if (high < 1 || timeS > curve[high][0]) return undefined;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (curve[middle][0] <= timeS) low = middle;
    else high = middle;
  }
  const [[fromS, from], [toS, to]] = [curve[low], curve[high]];
  return toS > fromS ? from + ((to - from) * Math.max(0, timeS - fromS)) / (toS - fromS) : to;
}

/** Draws a line on a plot at the replay's time, and lets a pointer set that time.
 * @param {Element} figure @param {(timeS: number) => void} seek @returns {(timeS: number) => void} */
function tiePlot(figure, seek) {
  const svg = /** @type {SVGSVGElement} */ (figure.querySelector("svg.plot"));
  // Outside the SVG, so that moving it does not paint the curves again.
  const cursor = figure.appendChild(Object.assign(document.createElement("div"), { className: "replay-cursor" }));
  let [axis, shownS, downX] = [timeAxis(svg), 0, NaN];
  /** @param {number} timeS */
  const show = (timeS) => {
    const x = axis.xOf((shownS = timeS));
    cursor.style.visibility = x === undefined ? "hidden" : "";
    cursor.style.transform = `translate(${x ?? 0}px, ${axis.top}px)`;
  };
  const measure = () => {
    axis = timeAxis(svg);
    cursor.style.height = `${axis.height}px`;
    show(shownS);
  };
  new ResizeObserver(measure).observe(figure);
  svg.addEventListener("plotmoved", measure);
  /** @param {PointerEvent} event */
  const follow = (event) => seek(axis.valueAt(event.clientX));
  svg.addEventListener("pointerdown", (event) => (downX = event.clientX));
  svg.addEventListener("pointerup", (event) => event.button === 0 && Math.abs(event.clientX - downX) < 4 && follow(event));
  // On a zoomed plot a drag pans, and a finger's drag scrolls the page.
  svg.addEventListener("pointermove", (event) => {
    if (svg.hasPointerCapture(event.pointerId) && event.pointerType !== "touch" && !svg.matches(".zoomed")) follow(event);
  });
  return show;
}

/** @param {HTMLElement} section @param {Run} run */
function play(section, run) {
  const part = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (section.querySelector(id));
  const [button, scrubber, speed, ghost, readout] = ["#play", "#scrubber", "#speed", "#ghost", "#replay-readout"].map(part);
  const isInverted = section.dataset.inverted === "true";
  const view = new KitView(part("canvas"), isInverted);
  const endS = Math.min(...[run.rotor, run.pendulum].map((curve) => curve.at(-1)?.[0] ?? 0));
  const cursors = [...document.querySelectorAll(".replayed")].map((figure) => tiePlot(figure, seek));
  let [timeS, frame, lastMs, readMs, isUntouched] = [0, 0, 0, 0, true];

  function draw(isRead = true) {
    const [rotor = 0, pendulum = 0] = [run.rotor, run.pendulum].map((curve) => valueAt(curve, timeS));
    const [simulated, simulatedPendulum = 0] = [run.simulated_rotor, run.simulated_pendulum].map((curve) => valueAt(curve, timeS));
    view.show({
      pose: poseOf(rotor, pendulum, isInverted),
      ghost: ghost.checked && simulated !== undefined ? poseOf(simulated, simulatedPendulum, isInverted) : undefined,
      referenceDeg: valueAt(run.reference, timeS),
    });
    for (const show of cursors) show(timeS);
    if (!isRead) return;
    scrubber.valueAsNumber = timeS;
    readout.textContent = `${timeS.toFixed(2)} s: rotor ${degrees(rotor)}, pendulum ${degrees(pendulum)}`;
    // A screen reader says each new value, so it gets one only when the replay stands still.
    if (!frame) scrubber.ariaValueText = readout.textContent;
  }

  /** @param {number} nowMs */
  function advance(nowMs) {
    const passedMs = nowMs - lastMs;
    if (passedMs < LONGEST_FRAME_MS) timeS = Math.min(endS, timeS + (Number(speed.value) * passedMs) / 1000);
    lastMs = nowMs;
    if (timeS >= endS) return pause();
    frame = requestAnimationFrame(advance);
    const isRead = nowMs - readMs >= READOUT_EVERY_MS;
    if (isRead) readMs = nowMs;
    draw(isRead);
  }

  function start() {
    if (timeS >= endS) timeS = 0;
    [lastMs, isUntouched, button.textContent] = [-Infinity, false, "Pause"];
    frame = requestAnimationFrame(advance);
  }

  function pause() {
    cancelAnimationFrame(frame);
    [frame, button.textContent] = [0, "Play"];
    draw();
  }

  /** @param {number} toS */
  function seek(toS) {
    [timeS, isUntouched] = [Math.min(Math.max(toS, 0), endS), false];
    pause();
  }

  scrubber.max = String(endS);
  scrubber.addEventListener("input", () => seek(scrubber.valueAsNumber));
  button.addEventListener("click", () => (frame ? pause() : start()));
  ghost.addEventListener("change", () => draw());
  reducedMotion.addEventListener("change", () => reducedMotion.matches && pause());
  const startWhenSeen = new IntersectionObserver(
    (seen) => seen.some((entry) => entry.intersectionRatio >= 0.6) && isUntouched && !reducedMotion.matches && start(),
    { threshold: 0.6 },
  );
  startWhenSeen.observe(part("canvas"));
  draw();
}

/** The plots must be zoomable already. If the run cannot be fetched, they stand alone. */
export async function showReplay() {
  const section = document.getElementById("replay");
  if (!section) return;
  section.hidden = false;
  try {
    const reply = await fetch(section.dataset.url ?? "");
    play(section, await reply.json());
    document.getElementById("to-replay")?.removeAttribute("hidden");
  } catch {
    section.textContent = "The replay could not be loaded. Reload the page to try again.";
  }
}
