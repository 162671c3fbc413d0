// The kit's shape, and where its angles put the arm and the pendulum. Lengths are in centimetres,
// and z is up. The proportions are the nominal kit's; the details are only a likeness.

import { dot, moved } from "./solids.js";

/**
 * @typedef {import("./solids.js").Point} Point
 * @typedef {import("./solids.js").Scene} Scene
 * @typedef {(name: string) => string} Colour
 * @typedef {object} Pose
 * @property {number} rotorDeg anticlockwise from above
 * @property {number} fromHangingDeg positive when a hanging tip leads the arm
 */

const ARM = 14;
const ROD = 23.5;
const HEIGHT = 27;
const DIAL = 19;
/** @type {Point} */
const UP = [0, 0, 1];

/** @param {number} deg */
const radians = (deg) => (deg * Math.PI) / 180;

/** @param {number} deg @param {number} radius @param {number} [z] @returns {Point} */
const around = (deg, radius, z = 0) => [radius * Math.cos(radians(deg)), radius * Math.sin(radians(deg)), z];

/**
 * The pose for angles as they are plotted, where the pendulum's is from its balance point.
 * @param {number} rotorDeg @param {number} pendulumDeg @param {boolean} isInverted @returns {Pose}
 */
export const poseOf = (rotorDeg, pendulumDeg, isInverted) => ({
  rotorDeg,
  fromHangingDeg: pendulumDeg + (isInverted ? 180 : 0),
});

/** @param {Pose} pose */
export function joints({ rotorDeg, fromHangingDeg }) {
  const [out, pivot, lean] = [around(rotorDeg, 1), around(rotorDeg, ARM, HEIGHT), radians(fromHangingDeg)];
  const tip = moved(moved(pivot, around(rotorDeg + 90, 1), ROD * Math.sin(lean)), UP, -ROD * Math.cos(lean));
  return { out, pivot, tip };
}

/** What a camera must hold. @param {boolean} isInverted @returns {{target: Point, span: number}} */
export const framing = (isInverted) =>
  isInverted ? { target: [0, 0, 22], span: 69 } : { target: [0, 0, 10.5], span: 51 };

/** @param {Scene} scene @param {Colour} colour @param {Pose} pose @param {number | undefined} referenceDeg */
function drawTable(scene, colour, pose, referenceDeg) {
  const rim = Array.from({ length: 73 }, (_, k) => around(5 * k, DIAL));
  scene.patch(rim, colour("card"));
  scene.line(rim, colour("line"), 0.15);
  for (let deg = -165; deg <= 180; deg += 15) {
    const isNamed = deg % 45 === 0;
    scene.line([around(deg, DIAL - (isNamed ? 1.6 : 0.8)), around(deg, DIAL)], colour("field"), 0.12);
    if (isNamed) scene.label(`${deg}°`.replace("-", "−"), around(deg, DIAL + 3), colour("quiet"));
  }
  const swept = Array.from({ length: 41 }, (_, k) => around((pose.rotorDeg * k) / 40, DIAL - 2.4));
  scene.faintly(0.16, () => scene.patch([[0, 0, 0], ...swept], colour("rotor")));
  scene.line([[0, 0, 0], swept[40]], colour("rotor"), 0.2);
  if (referenceDeg !== undefined) {
    const pointer = [around(referenceDeg, DIAL - 2.2), around(referenceDeg - 3, DIAL + 0.4), around(referenceDeg + 3, DIAL + 0.4)];
    scene.patch(pointer, colour("text"));
  }
  const { pivot, tip } = joints(pose);
  scene.faintly(0.14, () => scene.line([[0, 0, 0], [pivot[0], pivot[1], 0], [tip[0], tip[1], 0]], "#000", 1.1));
}

/** @param {Scene} scene @param {Colour} colour */
function drawStand(scene, colour) {
  const posts = [45, 135, 225, 315].map((deg) => around(deg, 4.6, 1));
  for (const foot of posts.sort((a, b) => dot(a, scene.eye) - dot(b, scene.eye))) {
    scene.rod(foot, moved(foot, UP, 18.4), 0.42, colour("metal"), 10);
  }
  scene.rod([0, 0, 19.4], [0, 0, 20], 4.2, colour("deck"), 4);
  /** @type {[number, number, number, string][]} */
  const motor = [[20, 20.8, 2.4, "metal"], [20.8, 23.8, 2.4, "motor"], [23.8, 24.6, 2.4, "metal"]];
  for (const [from, to, radius, name] of motor) scene.rod([0, 0, from], [0, 0, to], radius, colour(name), 4);
  scene.rod([0, 0, 24.6], [0, 0, HEIGHT - 0.9], 0.45, colour("metal"), 10);
}

/** @param {Scene} scene @param {Colour} colour @param {Pose} pose */
function drawArm(scene, colour, pose) {
  const { out } = joints(pose);
  /** @type {[number, number, number, string, number?][]} */
  const parts = [
    [-2.2, 6.5, 0.9, "rotor", 4],
    [6.5, 7.1, 2.1, "rotor", 4],
    [7.1, 10.6, 1.9, "motor"],
    [10.6, ARM - 0.8, 0.35, "metal", 10],
  ];
  // Each part is wholly further out than the last, so the eye's place along the arm orders them.
  const away = (/** @type {(typeof parts)[number]} */ [from, to]) => Math.max(from - dot(scene.eye, out), dot(scene.eye, out) - to);
  for (const [from, to, radius, name, sides] of parts.sort((a, b) => away(b) - away(a))) {
    scene.rod(around(pose.rotorDeg, from, HEIGHT), around(pose.rotorDeg, to, HEIGHT), radius, colour(name), sides);
  }
}

/** @param {Scene} scene @param {Colour} colour @param {Pose} pose */
function drawPendulum(scene, colour, pose) {
  const { out, pivot, tip } = joints(pose);
  const plumb = moved(pivot, UP, (tip[2] > pivot[2] ? 1 : -1) * (ROD + 2.5));
  scene.line([pivot, plumb], colour("field"), 0.08);
  scene.rod(pivot, tip, 0.36, colour("pendulum"), 10);
  scene.rod(moved(pivot, out, -0.8), moved(pivot, out, 0.8), 0.95, colour("metal"));
  scene.ball(tip, 1.35, colour("pendulum"));
}

/** @param {Scene} scene @param {Colour} colour @param {Pose} pose */
function drawGhost(scene, colour, pose) {
  const { pivot, tip } = joints(pose);
  // Wider than the real parts, so that it shows as a halo where the two agree.
  scene.faintly(0.3, () => {
    scene.line([[0, 0, HEIGHT], pivot, tip], colour("ghost"), 1.7);
    scene.ball(tip, 2, colour("ghost"));
  });
}

/**
 * The eye is always above the arm, so nothing of the stand hides it.
 * @param {Scene} scene @param {Colour} colour
 * @param {{pose: Pose, ghost?: Pose, referenceDeg?: number}} state
 */
export function drawKit(scene, colour, { pose, ghost, referenceDeg }) {
  const isNear = (/** @type {Pose} */ which) => dot(scene.eye, joints(which).out) > ARM;
  drawTable(scene, colour, pose, referenceDeg);
  scene.rod([0, 0, 0], [0, 0, 1], 6.5, colour("deck"), 4);
  if (ghost && !isNear(ghost)) drawGhost(scene, colour, ghost);
  if (!isNear(pose)) drawPendulum(scene, colour, pose);
  drawStand(scene, colour);
  if (ghost && isNear(ghost)) drawGhost(scene, colour, ghost);
  drawArm(scene, colour, pose);
  if (isNear(pose)) drawPendulum(scene, colour, pose);
}
