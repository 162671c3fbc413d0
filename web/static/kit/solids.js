// Draws lit, convex solids in perspective on a plain canvas, which every browser has.
// Each solid hides its own back. The caller draws them from far to near.

/** @typedef {[number, number, number]} Point */

/** Far enough for a gentle perspective, in the model's units. */
const DISTANCE = 110;
const SIDES = 20;

/** @param {Point} from @param {Point} direction @param {number} times @returns {Point} */
export const moved = ([x, y, z], [dx, dy, dz], times) => [x + times * dx, y + times * dy, z + times * dz];

/** @param {Point} a @param {Point} b */
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** @param {Point} a @param {Point} b @returns {Point} */
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

/** @param {Point} way */
const unit = (way) => moved([0, 0, 0], way, 1 / Math.hypot(...way));

/** A colour written as `#rrggbb`, lighter or darker. @param {string} hex @param {number} light */
function lit(hex, light) {
  const channels = [1, 3, 5].map((at) => Math.round(light * parseInt(hex.trim().slice(at, at + 2), 16)));
  return `rgb(${channels.join(" ")})`;
}

export class Scene {
  #pen;
  #middle;
  #focal;
  #right;
  #up;
  #forward;
  #light;

  /**
   * @param {{pen: CanvasRenderingContext2D, width: number, height: number}} surface
   * @param {{target: Point, span: number, yaw: number, pitch: number}} camera `span` fills the shorter side
   */
  constructor({ pen, width, height }, { target, span, yaw, pitch }) {
    /** @type {Point} */
    const back = [Math.cos(pitch) * Math.cos(yaw), Math.cos(pitch) * Math.sin(yaw), Math.sin(pitch)];
    this.eye = moved(target, back, DISTANCE);
    this.#pen = pen;
    this.#middle = [width / 2, height / 2];
    this.#focal = (DISTANCE * Math.min(width, height)) / span;
    this.#forward = moved([0, 0, 0], back, -1);
    this.#right = unit(cross([0, 0, 1], back));
    this.#up = cross(back, this.#right);
    this.#light = unit(moved(moved(back, this.#right, -0.7), this.#up, 0.9));
    Object.assign(pen, { lineJoin: "round", lineCap: "round" });
  }

  /** Where a point is drawn, and how many pixels one unit is there. @param {Point} point */
  project(point) {
    const seen = moved(point, this.eye, -1);
    const scale = this.#focal / dot(seen, this.#forward);
    return { x: this.#middle[0] + scale * dot(seen, this.#right), y: this.#middle[1] - scale * dot(seen, this.#up), scale };
  }

  /** @param {Point[]} points */
  #path(points) {
    this.#pen.beginPath();
    for (const { x, y } of points.map((point) => this.project(point))) this.#pen.lineTo(x, y);
  }

  /** @param {Point[]} points @param {string} colour @param {number} width in the model's units */
  line(points, colour, width) {
    this.#path(points);
    Object.assign(this.#pen, { strokeStyle: colour, lineWidth: width * this.project(points[0]).scale }).stroke();
  }

  /** @param {Point[]} corners @param {string} colour */
  patch(corners, colour) {
    this.#path(corners);
    Object.assign(this.#pen, { fillStyle: colour }).fill();
  }

  /** @param {Point[]} corners @param {Point} outwards @param {string} hex */
  #face(corners, outwards, hex) {
    if (dot(moved(this.eye, corners[0], -1), outwards) <= 0) return;
    const colour = lit(hex, 0.72 + 0.38 * dot(outwards, this.#light));
    this.patch(corners, colour);
    // Without an outline, the background would show through the seams.
    this.#pen.closePath();
    Object.assign(this.#pen, { strokeStyle: colour, lineWidth: 0.75 }).stroke();
  }

  /**
   * A rod between two points. With four sides it is a box, whose faces are level or upright.
   * @param {Point} from @param {Point} to @param {number} radius to the middle of a side
   * @param {string} hex @param {number} [sides]
   */
  rod(from, to, radius, hex, sides = SIDES) {
    const along = unit(moved(to, from, -1));
    const across = unit(cross(along, Math.abs(along[2]) > 0.9 ? [1, 0, 0] : [0, 0, 1]));
    const third = cross(along, across);
    /** @param {number} side */
    const spoke = (side) => {
      const angle = (2 * Math.PI * side) / sides;
      return moved(moved([0, 0, 0], across, Math.cos(angle)), third, Math.sin(angle));
    };
    const reach = radius / Math.cos(Math.PI / sides);
    const [near, far] = [from, to].map((end) => Array.from({ length: sides }, (_, k) => moved(end, spoke(k - 0.5), reach)));
    for (let k = 0; k < sides; k++) {
      const next = (k + 1) % sides;
      this.#face([near[k], near[next], far[next], far[k]], spoke(k), hex);
    }
    this.#face(far, along, hex);
    this.#face(near, moved([0, 0, 0], along, -1), hex);
  }

  /** @param {Point} centre @param {number} radius @param {string} hex */
  ball(centre, radius, hex) {
    const { x, y, scale } = this.project(centre);
    const [pen, size] = [this.#pen, radius * scale];
    const shine = pen.createRadialGradient(x - 0.35 * size, y - 0.4 * size, 0, x, y, size);
    shine.addColorStop(0, lit(hex, 1.3));
    shine.addColorStop(1, lit(hex, 0.75));
    pen.beginPath();
    pen.arc(x, y, size, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: shine }).fill();
  }

  /** @param {string} text @param {Point} at @param {string} colour */
  label(text, at, colour) {
    const { x, y } = this.project(at);
    const style = { fillStyle: colour, font: "12px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" };
    Object.assign(this.#pen, style).fillText(text, x, y);
  }

  /** @param {number} opacity @param {() => void} draw */
  faintly(opacity, draw) {
    this.#pen.globalAlpha = opacity;
    draw();
    this.#pen.globalAlpha = 1;
  }
}
