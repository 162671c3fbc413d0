// Draws the chart and the kit each frame of a run, and writes the same values as text.

import { degrees } from "../kit/canvas.js";
import { poseOf } from "../kit/model.js";
import { KitView, reducedMotion } from "../kit/view.js";
import { drawChart } from "./chart.js";
import { element, lab } from "./page.js";
import { Trace } from "./trace.js";

/** Numbers that change faster than this cannot be read. */
const READOUT_EVERY_MS = 200;

export class Display {
  /** @type {import("./monitor.js").Monitor | undefined} */
  monitor;
  /** @type {import("./server.js").Prediction | null} */
  prediction = null;
  #isDue = false;
  #readMs = 0;
  #view = new KitView(element("kit-view"), lab.isInverted);
  #animate = /** @type {HTMLInputElement} */ (element("animate"));

  constructor() {
    const honour = () => (this.#animate.checked = !reducedMotion.matches);
    reducedMotion.addEventListener("change", honour);
    honour();
    new ResizeObserver(() => this.refresh()).observe(element("chart"));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.refresh());
  }

  /** Draws once, and goes on drawing for as long as a run lasts. */
  refresh() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame((nowMs) => this.#draw(nowMs));
  }

  /** @param {number} nowMs */
  #draw(nowMs) {
    this.#isDue = false;
    const isLive = Boolean(this.monitor?.capture);
    if (isLive) this.refresh();
    const trace = this.monitor?.trace ?? new Trace();
    const prediction = trace.isControl || trace.length === 0 ? this.prediction : null;
    drawChart(element("chart"), trace, prediction, isLive);
    if (this.monitor && (!isLive || this.#animate.checked)) {
      const [rotor, pendulum = 0] = predictedNow(trace, prediction);
      this.#view.show({
        pose: this.monitor.attitude.pose,
        ghost: rotor === undefined ? undefined : poseOf(rotor, pendulum, lab.isInverted),
        referenceDeg: trace.isControl ? trace.reference.values[trace.length - 1] : undefined,
      });
    }
    if (!isLive || nowMs - this.#readMs >= READOUT_EVERY_MS) {
      this.#readMs = nowMs;
      write(trace, prediction);
    }
  }
}

/** The rotor's angle and the pendulum's. @param {Trace} trace @param {import("./server.js").Prediction | null} prediction */
function predictedNow(trace, prediction) {
  const step = prediction && trace.length > 0 ? Math.floor(((trace.length - 1) * trace.dtS) / prediction.dt_s) : -1;
  return [prediction?.rotor_deg[step], prediction?.pendulum_deg[step]];
}

/** @param {Trace} trace @param {import("./server.js").Prediction | null} prediction */
function write(trace, prediction) {
  const last = trace.length - 1;
  const time = `${trace.timeS.toFixed(1)} s`;
  const progress = trace.isControl ? `${time} of ${lab.durationS} s` : time;
  element("read-time").textContent = last < 0 ? "no run yet" : progress;
  const predicted = predictedNow(trace, prediction);
  [trace.rotor, trace.pendulum, trace.reference].forEach((series, row) => {
    const values = [series.values[last], predicted[row], last < 0 ? NaN : series.largest];
    const cells = element("readout").children[row].querySelectorAll("td");
    cells.forEach((cell, column) => (cell.textContent = degrees(values[column])));
  });
}
