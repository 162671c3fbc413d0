// A small picture of the kit, seen from the front and a little above.

import { prepare } from "./canvas.js";

const ARM = 0.3;
const ROD = 0.36;
/** How much of a horizontal distance towards the viewer shows as a drop. */
const TILT = 0.3;

/** @param {HTMLElement} canvas @param {number} rotorDeg @param {number} fromHangingDeg */
export function drawSketch(canvas, rotorDeg, fromHangingDeg) {
  const { pen, width, height, colour } = prepare(canvas);
  const [rotor, lean] = [rotorDeg, fromHangingDeg].map((deg) => (deg * Math.PI) / 180);
  // The arm rests to one side of the viewer, or it would be seen end on.
  const [sin, cos] = [Math.sin(rotor + 0.7), Math.cos(rotor + 0.7)];
  /** @param {number} out along the arm @param {number} aside @param {number} down @returns {[number, number]} */
  const at = (out, aside, down) => [
    width / 2 + height * (out * sin + aside * cos),
    height * (0.46 + down + TILT * (out * cos - aside * sin)),
  ];
  /** @param {string} name @param {number} lineWidth @param {[number, number]} from @param {[number, number]} to */
  const bar = (name, lineWidth, from, to) => {
    Object.assign(pen, { strokeStyle: colour(name), lineWidth, lineCap: "round" });
    pen.beginPath();
    pen.moveTo(...from);
    pen.lineTo(...to);
    pen.stroke();
  };
  bar("field", 6, at(0, 0, 0), at(0, 0, 0.48));
  bar("field", 6, [width * 0.3, height * 0.95], [width * 0.7, height * 0.95]);
  bar("rotor", 5, at(0, 0, 0), at(ARM, 0, 0));
  bar("pendulum", 4, at(ARM, 0, 0), at(ARM, ROD * Math.sin(lean), ROD * Math.cos(lean)));
}
