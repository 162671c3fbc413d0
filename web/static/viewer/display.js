// Draws the chart and the sketch each frame of a run, and writes the same values as text.

import { drawChart } from "./chart.js";
import { element, lab } from "./page.js";
import { drawSketch } from "./sketch.js";
import { Trace } from "./trace.js";

/** Numbers that change faster than this cannot be read. */
const READOUT_EVERY_MS = 200;

/** @param {number | undefined} deg */
const degrees = (deg = NaN) => (Number.isNaN(deg) ? "–" : `${(Math.round(deg * 10) / 10).toFixed(1).replace("-", "−")}°`);

export class Display {
  /** @type {import("./monitor.js").Monitor | undefined} */
  monitor;
  /** @type {import("./server.js").Prediction | null} */
  prediction = null;
  #isDue = false;
  #readMs = 0;

  constructor() {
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
    const [rotor = 0, pendulum = 0] = [trace.rotor, trace.pendulum].map((series) => series.values[trace.length - 1]);
    drawSketch(element("sketch"), rotor, pendulum + (trace.isControl && lab.isInverted ? 180 : 0));
    if (!isLive || nowMs - this.#readMs >= READOUT_EVERY_MS) {
      this.#readMs = nowMs;
      write(trace, prediction);
    }
  }
}

/** @param {Trace} trace @param {import("./server.js").Prediction | null} prediction */
function write(trace, prediction) {
  const last = trace.length - 1;
  const time = `${trace.timeS.toFixed(1)} s`;
  const progress = trace.isControl ? `${time} of ${lab.durationS} s` : time;
  element("read-time").textContent = last < 0 ? "no run yet" : progress;
  const step = prediction && last >= 0 ? Math.floor((last * trace.dtS) / prediction.dt_s) : -1;
  const predicted = [prediction?.rotor_deg[step], prediction?.pendulum_deg[step]];
  [trace.rotor, trace.pendulum, trace.reference].forEach((series, row) => {
    const values = [series.values[last], predicted[row], last < 0 ? NaN : series.largest];
    const cells = element("readout").children[row].querySelectorAll("td");
    cells.forEach((cell, column) => (cell.textContent = degrees(values[column])));
  });
}
