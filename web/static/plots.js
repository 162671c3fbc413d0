// Zooms and pans the server's plots by mouse, touch and keyboard. Each change places the curves
// again and writes new ticks, so axes stay true and lines keep their width.

const SVG = "http://www.w3.org/2000/svg";
/** Curves arrive rounded to a tenth of a pixel, which would show beyond this. */
const MOST_ZOOM = 16;
const ZOOM_STEP = 1.5;
const PAN_PX = 40;
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** One axis. What was drawn at `px` is now at `place(px)`. */
class Axis {
  zoom = 1;
  shift = 0;

  /** @param {string} ends its `data-x` or `data-y` @param {number} lowPx @param {number} highPx */
  constructor(ends, lowPx, highPx) {
    const [low, high, scale] = ends.split(" ");
    this.low = Number(low);
    this.perPx = (Number(high) - this.low) / (highPx - lowPx);
    this.isLog = scale === "log";
    this.lowPx = lowPx;
    this.first = Math.min(lowPx, highPx);
    this.last = Math.max(lowPx, highPx);
  }

  /** @param {number} px */
  place(px) {
    return px * this.zoom + this.shift;
  }

  /** On a linear axis, the value that is now at `px`. @param {number} px */
  valueAt(px) {
    return this.low + ((px - this.shift) / this.zoom - this.lowPx) * this.perPx;
  }

  /** Never leaves the range first drawn. @param {number} factor @param {number} aboutPx @param {number} byPx */
  move(factor, aboutPx, byPx) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM);
    const shift = aboutPx - ((aboutPx - this.shift) * zoom) / this.zoom + byPx;
    this.zoom = zoom;
    this.shift = Math.min(Math.max(shift, this.last * (1 - zoom)), this.first * (1 - zoom));
  }

  /** @param {number} apartPx @returns {{px: number, label: string}[]} */
  ticks(apartPx) {
    const [from, to] = [this.first, this.last].map((px) => this.valueAt(px)).sort((a, b) => a - b);
    const least = (Math.abs(this.perPx) * apartPx) / this.zoom;
    /** @type {number[]} */
    let values;
    if (!this.isLog) values = multiples(from, to, least);
    else if (to - from < 0.7) values = multiples(10 ** from, 10 ** to, 10 ** to - 10 ** (to - least));
    else {
      const inDecade = least < 0.3 ? [1, 2, 5] : [1];
      const decades = multiples(Math.floor(from), to, Math.max(least, 1));
      values = decades.flatMap((decade) => inDecade.map((m) => m * 10 ** decade));
    }
    const tick = (/** @type {number} */ value) => ({
      px: this.place(this.lowPx + ((this.isLog ? Math.log10(value) : value) - this.low) / this.perPx),
      label: String(Number(value.toPrecision(10))).replace("-", "−"),
    });
    return values.map(tick).filter(({ px }) => px > this.first - 0.1 && px < this.last + 0.1);
  }
}

/** Round numbers at least `least` apart. @param {number} from @param {number} to @param {number} least */
function multiples(from, to, least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * ([1, 2, 5].find((m) => m * decade >= least) ?? 10);
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, k) => (first + k) * step);
}

/** @param {string} name @param {Record<string, string | number>} attributes */
function shape(name, attributes, text = "") {
  const element = document.createElementNS(SVG, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  element.textContent = text;
  return element;
}

/** Moves a path's absolute points. Its relative ones are glyphs, which keep their size.
 * @param {string} data @param {Axis} x @param {Axis} y */
function placed(data, x, y) {
  return data.replace(/([MLHV])(-?[\d.]+)(?: (-?[\d.]+))?/g, (_, command, first, second) => {
    const rest = second === undefined ? "" : ` ${y.place(Number(second))}`;
    return `${command}${(command === "V" ? y : x).place(Number(first))}${rest}`;
  });
}

/** Returns what draws the plot at the axes' present zoom.
 * @param {SVGSVGElement} svg @param {SVGSVGElement} frame @param {Axis} x @param {Axis} y */
function painter(svg, frame, x, y) {
  // The notes follow the frame. Inside it, they are cut off with the curves.
  while (frame.nextElementSibling) frame.append(frame.nextElementSibling);
  const paths = [...frame.querySelectorAll("path")].map((path) => ({ path, data: path.getAttribute("d") ?? "" }));
  const original = shape("g", {});
  original.append(...svg.querySelectorAll(".plot-grid, .plot-tick"));
  let scale = original;
  frame.before(scale);
  return () => {
    for (const { path, data } of paths) {
      path.setAttribute("d", placed(data, x, y));
      const label = path.nextElementSibling;
      if (!label?.matches(".plot-note")) continue;
      const [atX, atY] = data.slice(1).split(/[ a-zA-Z]/, 2).map(Number);
      // A guide line's label stays at the edge of the frame.
      const dx = /^M[^m]*H/.test(data) ? 0 : x.place(atX) - atX;
      const dy = /^M[^m]*V/.test(data) ? 0 : y.place(atY) - atY;
      label.setAttribute("transform", `translate(${dx} ${dy})`);
    }
    const next = x.zoom === 1 ? original : zoomedScale(x, y);
    if (next !== scale) scale.replaceWith(next);
    scale = next;
  };
}

/** @param {Axis} x @param {Axis} y */
function zoomedScale(x, y) {
  const group = shape("g", {});
  /** @param {string} d @param {number} left @param {number} top @param {string} anchor @param {string} label */
  const add = (d, left, top, anchor, label) =>
    group.append(
      shape("path", { class: "plot-grid", d }),
      shape("text", { class: "plot-tick", x: left, y: top, "text-anchor": anchor }, label),
    );
  for (const { px, label } of x.ticks(60)) add(`M${px} ${y.first}V${y.last}`, px, y.last + 18, "middle", label);
  for (const { px, label } of y.ticks(28)) add(`M${x.first} ${px}H${x.last}`, x.first - 7, px + 4.5, "end", label);
  return group;
}

/** @typedef {(factor: number, about?: DOMPoint, dx?: number, dy?: number) => void} Move */

/** One pointer drags, and two pinch. @param {SVGSVGElement} svg @param {Move} move */
function followPointers(svg, move) {
  const at = (/** @type {MouseEvent} */ event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM()?.inverse());
  /** @type {Map<number, DOMPoint>} */
  const down = new Map();
  svg.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    down.set(event.pointerId, at(event));
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("lostpointercapture", (event) => down.delete(event.pointerId));
  svg.addEventListener("pointermove", (event) => {
    const [was, now] = [down.get(event.pointerId), at(event)];
    if (!was) return;
    const other = [...down.values()].find((point) => point !== was);
    down.set(event.pointerId, now);
    if (!other) return move(1, now, now.x - was.x, now.y - was.y);
    const apart = (/** @type {DOMPoint} */ point) => Math.hypot(point.x - other.x, point.y - other.y) || 1;
    move(apart(now) / apart(was), other);
  });
  svg.addEventListener("dblclick", (event) => move(2, at(event)));
  svg.addEventListener("wheel", (event) => {
    // Otherwise the wheel scrolls the page, as it does everywhere else.
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    move(2 ** Math.max(-0.5, Math.min(0.5, -event.deltaY / 100)), at(event));
  });
}

/** @type {WeakMap<SVGSVGElement, [Axis, Axis]>} */
const AXES = new WeakMap();

/**
 * A zoomable plot's linear x axis, in pixels from its parent's corner. Ask again after a resize, or
 * the plot's `plotmoved` event.
 * @param {SVGSVGElement} svg
 */
export function timeAxis(svg) {
  const [x, y] = /** @type {[Axis, Axis]} */ (AXES.get(svg));
  const parent = /** @type {HTMLElement} */ (svg.parentElement);
  const toScreen = () => svg.getScreenCTM() ?? new DOMMatrix();
  const [{ a: scale, e, f }, box] = [toScreen(), parent.getBoundingClientRect()];
  const left = e - box.left - parent.clientLeft + parent.scrollLeft;
  return {
    top: f - box.top - parent.clientTop + scale * y.first,
    height: scale * (y.last - y.first),
    /** `undefined` outside what is on show. @param {number} value */
    xOf(value) {
      const px = x.place(x.lowPx + (value - x.low) / x.perPx);
      return px > x.first - 0.5 && px < x.last + 0.5 ? left + scale * px : undefined;
    },
    /** @param {number} clientX */
    valueAt: (clientX) => x.valueAt((clientX - toScreen().e) / scale),
  };
}

/** @param {SVGSVGElement} svg @param {SVGSVGElement} frame */
function makeZoomable(svg, frame) {
  const box = frame.viewBox.baseVal;
  const x = new Axis(svg.dataset.x ?? "", box.x, box.x + box.width);
  const y = new Axis(svg.dataset.y ?? "", box.y + box.height, box.y);
  AXES.set(svg, [x, y]);
  const middle = new DOMPoint(box.x + box.width / 2, box.y + box.height / 2);
  // The middle of a step response is empty, so buttons and keys close in on what is drawn.
  const drawn = svg.querySelector(".plot-marker") ?? frame.querySelector(".plot-line");
  const focus = () => {
    const points = [...(drawn?.getAttribute("d") ?? "").matchAll(/[ML](-?[\d.]+) (-?[\d.]+)/g)]
      .map((match) => new DOMPoint(Number(match[1]), Number(match[2])))
      .filter((at) => at.x >= x.first && at.x <= x.last && at.y >= y.first && at.y <= y.last);
    const away = (/** @type {DOMPoint} */ at) => Math.hypot(at.x - middle.x, at.y - middle.y);
    return points.sort((a, b) => away(a) - away(b))[0] ?? middle;
  };
  const paint = painter(svg, frame, x, y);
  /** @type {Move} */
  const move = (factor, about = focus(), dx = 0, dy = 0) => {
    x.move(factor, about.x, dx);
    y.move(factor, about.y, dy);
    svg.classList.toggle("zoomed", x.zoom > 1);
    paint();
    svg.dispatchEvent(new Event("plotmoved"));
  };
  followPointers(svg, move);

  /** @type {Record<string, number>} */
  const keys = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP, 0: 0 };
  /** @param {KeyboardEvent} event */
  const onKey = (event) => {
    const arrow = x.zoom > 1 && ARROWS[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (arrow) move(1, middle, arrow[0] * PAN_PX, arrow[1] * PAN_PX);
    else if (event.key in keys) move(keys[event.key]);
    else return;
    event.preventDefault();
  };
  const tools = Object.assign(document.createElement("div"), { className: "plot-tools", role: "group" });
  tools.ariaLabel = `Zoom: ${svg.ariaLabel}`;
  for (const [name, key] of [["Zoom in", "+"], ["Zoom out", "-"], ["Reset", "0"]]) {
    const button = Object.assign(document.createElement("button"), { type: "button", className: "secondary" });
    button.append(name);
    button.addEventListener("click", () => move(keys[key]));
    tools.append(button);
  }
  tools.append(Object.assign(document.createElement("span"), { className: "quiet", textContent: "Drag or use arrow keys to move" }));
  svg.tabIndex = 0;
  svg.addEventListener("keydown", onKey);
  tools.addEventListener("keydown", onKey);
  svg.after(tools);
}

/** Makes every plot under `root` zoomable. @param {ParentNode} root */
export function enhancePlots(root) {
  for (const frame of root.querySelectorAll("svg.plot:not([tabindex]) > svg")) {
    if (frame instanceof SVGSVGElement && frame.ownerSVGElement) makeZoomable(frame.ownerSVGElement, frame);
  }
}
