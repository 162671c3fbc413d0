// What the chart and the 3D view share: a sharp canvas, the stylesheet's colours, and angles as text.

/**
 * Clears a canvas and sizes it to its place, so that it is drawn in CSS pixels.
 * @param {HTMLElement} place
 */
export function prepare(place) {
  const canvas = /** @type {HTMLCanvasElement} */ (place);
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  const style = getComputedStyle(canvas);
  return { pen, width, height, colour: (/** @type {string} */ name) => style.getPropertyValue(`--${name}`) };
}

/** @param {number | undefined} deg */
export const degrees = (deg = NaN) => (Number.isNaN(deg) ? "–" : `${(Math.round(deg * 10) / 10).toFixed(1).replace("-", "−")}°`);
