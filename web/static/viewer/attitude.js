// Which way the pendulum really points, whichever way its encoder counts.

import { DEG_PER_COUNT, DEG_PER_STEP } from "./trace.js";

/** The first move is clear of noise by now, and the pendulum has not swung back. */
const FIRST_MOVE = { steps: 8, counts: 3 };

export class Attitude {
  /** @type {import("../kit/model.js").Pose} */
  pose = { rotorDeg: 0, fromHangingDeg: 0 };
  /** Once an inverted run is under control, its counts are from upright. */
  isFromUpright = false;
  /** 1 if the counts rise when a hanging tip leads the arm, -1 if they fall, and 0 until that is seen. */
  sense = 0;
  zero = 0;
  /** @type {import("./trace.js").Row | undefined} */
  #first;

  /** @param {import("./trace.js").Row} row */
  add(row) {
    const first = (this.#first ??= row);
    const [steps, counts] = [row.rotor - first.rotor, row.counts - first.counts];
    // Until the probe reports the direction, it shows in this: a pendulum at rest trails the arm.
    if (!this.sense && Math.abs(steps) >= FIRST_MOVE.steps && Math.abs(counts) >= FIRST_MOVE.counts) {
      this.sense = -Math.sign(steps * counts);
    }
    const deg = this.sense * (row.counts - this.zero) * DEG_PER_COUNT;
    this.pose = { rotorDeg: row.rotor * DEG_PER_STEP, fromHangingDeg: deg + (this.isFromUpright ? 180 : 0) };
  }
}
