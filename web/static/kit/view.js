// The 3D view of the kit, which a pointer or the arrow keys can turn.

import { prepare } from "./canvas.js";
import { drawKit, framing } from "./model.js";
import { Scene } from "./solids.js";

/** At the lowest pitch, the eye is still above the arm. */
const PITCH = { least: 0.2, most: 1.35 };
const RADIANS_PER_PX = 0.008;
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] };

export const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

export class KitView {
  /** @type {Parameters<typeof drawKit>[2]} */
  #state = { pose: { rotorDeg: 0, fromHangingDeg: 0 } };
  #canvas;
  #camera;

  /** @param {HTMLElement} canvas @param {boolean} isInverted whether to leave room for an upright pendulum */
  constructor(canvas, isInverted) {
    this.#canvas = canvas;
    // Most runs stay between 0° and 60°, and from here the pendulum then swings across the view.
    this.#camera = { ...framing(isInverted), yaw: 0.55, pitch: 0.4 };
    new ResizeObserver(() => this.#draw()).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw());
    /** @type {PointerEvent | undefined} */
    let last;
    canvas.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      canvas.setPointerCapture(event.pointerId);
      last = event;
    });
    canvas.addEventListener("lostpointercapture", () => (last = undefined));
    canvas.addEventListener("pointermove", (event) => {
      if (event.pointerId !== last?.pointerId) return;
      this.#turn(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
    });
    canvas.addEventListener("keydown", (event) => {
      if (!Object.hasOwn(ARROWS, event.key) || event.altKey || event.metaKey) return;
      event.preventDefault();
      this.#turn(...ARROWS[event.key]);
    });
  }

  /** @param {Parameters<typeof drawKit>[2]} state */
  show(state) {
    this.#state = state;
    this.#draw();
  }

  /** @param {number} acrossPx @param {number} downPx */
  #turn(acrossPx, downPx) {
    const camera = this.#camera;
    camera.yaw -= RADIANS_PER_PX * acrossPx;
    camera.pitch = Math.min(Math.max(camera.pitch + RADIANS_PER_PX * downPx, PITCH.least), PITCH.most);
    this.#draw();
  }

  #draw() {
    const surface = prepare(this.#canvas);
    if (surface.width > 0) drawKit(new Scene(surface, this.#camera), surface.colour, this.#state);
  }
}
