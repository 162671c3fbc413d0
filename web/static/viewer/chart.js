// The scrolling chart. A frame's cost depends on its window, not on how long the run has lasted.

import { prepare } from "../kit/canvas.js";

const WINDOW_S = 20;
/** The rest of the window shows where the prediction goes next. */
const NOW_AT = 0.8;
const MARGIN = { left: 42, right: 10, top: 22, bottom: 22, label: 16 };

/**
 * @typedef {{values: ArrayLike<number>, length: number, dtS: number, colour: string, width: number, dash?: number[]}} Line
 * @typedef {{left: number, top: number, width: number, height: number, fromS: number, toS: number}} Panel
 */

/** The least of 1, 2 or 5 times a power of ten that reaches `value`. @param {number} value */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((digit) => digit * power >= value) ?? 10);
}

/** The samples of a line that fall in a panel. @param {Line} line @param {Panel} panel */
function visible({ length, dtS }, { fromS, toS }) {
  return [Math.floor(fromS / dtS), Math.min(length, Math.ceil(toS / dtS) + 1)];
}

/**
 * A range in round steps that holds what is on show.
 * @param {Line[]} lines @param {Panel} panel @param {number} leastDeg
 */
function scale(lines, panel, leastDeg) {
  let [low, high] = [-leastDeg, leastDeg];
  for (const line of lines) {
    const [first, end] = visible(line, panel);
    for (let i = first; i < end; i++) {
      if (line.values[i] < low) low = line.values[i];
      if (line.values[i] > high) high = line.values[i];
    }
  }
  const stepDeg = roundUp((high - low) / 4);
  return { stepDeg, lowDeg: Math.floor(low / stepDeg) * stepDeg, highDeg: Math.ceil(high / stepDeg) * stepDeg };
}

/**
 * Strokes the least and greatest sample of each pixel's column, so that no spike is lost.
 * @param {CanvasRenderingContext2D} pen @param {Line} line @param {Panel} panel @param {(deg: number) => number} y
 */
function stroke(pen, line, panel, y) {
  const [first, end] = visible(line, panel);
  const pixelsPerS = panel.width / (panel.toS - panel.fromS);
  const stride = Math.max(1, Math.round(1 / (pixelsPerS * line.dtS)));
  pen.beginPath();
  let isJoined = false;
  // Columns start at multiples of the stride, or the line would shimmer as it scrolls.
  for (let start = first - (first % stride); start < end; start += stride) {
    let low = Infinity;
    let high = -Infinity;
    for (let i = start; i < Math.min(start + stride, end); i++) {
      if (line.values[i] < low) low = line.values[i];
      if (line.values[i] > high) high = line.values[i];
    }
    const x = panel.left + (start * line.dtS - panel.fromS) * pixelsPerS;
    if (low <= high) {
      const [near, far] = line.values[start] - low < high - line.values[start] ? [low, high] : [high, low];
      if (isJoined) pen.lineTo(x, y(near));
      else pen.moveTo(x, y(near));
      if (y(low) - y(high) > 1) pen.lineTo(x, y(far));
    }
    isJoined = low <= high;
  }
  Object.assign(pen, { strokeStyle: line.colour, lineWidth: line.width, lineJoin: "bevel" });
  pen.setLineDash(line.dash ?? []);
  pen.stroke();
}

/**
 * @param {ReturnType<typeof prepare>} surface @param {Panel} panel @param {string} title
 * @param {number} leastDeg the smallest range, so that one count of noise does not fill the panel
 * @param {Line[]} lines from back to front
 */
function drawPanel({ pen, colour }, panel, title, leastDeg, lines) {
  const { left, top, width, height, fromS, toS } = panel;
  const { stepDeg, lowDeg, highDeg } = scale(lines, panel, leastDeg);
  const y = (/** @type {number} */ deg) => top + height * (0.03 + (0.94 * (highDeg - deg)) / (highDeg - lowDeg));
  const [ink, grid] = [colour("quiet"), colour("line")];
  Object.assign(pen, { fillStyle: colour("text"), textAlign: "left" });
  pen.fillText(title, left, top - 10);
  for (let deg = lowDeg; deg <= highDeg; deg += stepDeg) {
    pen.fillStyle = grid;
    pen.fillRect(left, Math.round(y(deg)), width, 1);
    Object.assign(pen, { fillStyle: ink, textAlign: "right" });
    pen.fillText(String(deg).replace("-", "−"), left - 6, y(deg));
  }
  const stepS = roundUp(((toS - fromS) * 60) / width);
  for (let timeS = Math.ceil(fromS / stepS) * stepS; timeS <= toS; timeS += stepS) {
    const x = left + ((timeS - fromS) / (toS - fromS)) * width;
    pen.fillStyle = grid;
    pen.fillRect(Math.round(x), top, 1, height);
    Object.assign(pen, { fillStyle: ink, textAlign: "center" });
    pen.fillText(String(timeS), x, top + height + 11);
  }
  pen.save();
  pen.beginPath();
  pen.rect(left, top, width, height);
  pen.clip();
  for (const line of lines) stroke(pen, line, panel, y);
  pen.restore();
}

/**
 * Scrolls while `isLive`, and otherwise shows the whole trace.
 * @param {HTMLElement} canvas
 * @param {import("./trace.js").Trace} trace
 * @param {import("./server.js").Prediction | null} prediction
 * @param {boolean} isLive
 */
export function drawChart(canvas, trace, prediction, isLive) {
  const surface = prepare(canvas);
  const { pen, colour } = surface;
  const width = surface.width - MARGIN.left - MARGIN.right;
  if (width <= 0) return;
  const half = (surface.height - MARGIN.label) / 2;
  const fromS = isLive ? Math.max(0, trace.timeS - NOW_AT * WINDOW_S) : 0;
  const toS = isLive || trace.length === 0 ? fromS + WINDOW_S : Math.max(5, trace.timeS);
  const panel = { left: MARGIN.left, top: MARGIN.top, width, height: half - MARGIN.top - MARGIN.bottom, fromS, toS };

  /** @param {"rotor" | "pendulum" | "reference"} name @returns {Line} */
  const measured = (name) => ({ values: trace[name].values, length: trace.length, dtS: trace.dtS, colour: colour(name), width: 1.6 });
  /** @param {number[]} values @returns {Line} */
  const predicted = (values = []) => ({ values, length: values.length, dtS: prediction?.dt_s ?? 1, colour: colour("predicted"), width: 5 });

  Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle" });
  const reference = { ...measured("reference"), width: 1, dash: [5, 4] };
  drawPanel(surface, panel, "Rotor angle (°)", 4, [predicted(prediction?.rotor_deg), reference, measured("rotor")]);
  const lower = { ...panel, top: half + MARGIN.top };
  drawPanel(surface, lower, "Pendulum angle (°)", 2, [predicted(prediction?.pendulum_deg), measured("pendulum")]);
  const since = trace.isControl || trace.length === 0 ? "Time since control began (s)" : "Time (s)";
  pen.fillText(since, MARGIN.left + width / 2, surface.height - MARGIN.label / 2);
}
