// The angles of one stretch of a run, one sample a cycle, for drawing. The log is kept elsewhere.

export const DEG_PER_STEP = 360 / 3200;
export const DEG_PER_COUNT = 360 / 2400;
/** A longer jump in the cycle number is damage, not dropped rows. */
const LONGEST_GAP = 5000;
const ROW = /^\d+\.\d{3}(\t-?\d+){8}$/;

/** @typedef {{cycle: number, dtS: number, counts: number, rotor: number, reference: number}} Row */

/**
 * A row whose time matches its cycle, or nothing.
 * @param {string} line
 * @returns {Row | undefined}
 */
export function parseRow(line) {
  if (!ROW.test(line)) return undefined;
  const [timeS, ms, counts, rotor, , reference, cycle] = line.split("\t").map(Number);
  if (ms <= 0 || Math.round(timeS * 1000) !== cycle * ms) return undefined;
  return { cycle, dtS: ms / 1000, counts, rotor, reference };
}

export class Series {
  values = new Float32Array(4096).fill(NaN);
  largest = 0;

  /** @param {number} index @param {number} deg */
  set(index, deg) {
    if (index >= this.values.length) {
      const grown = new Float32Array(2 * index).fill(NaN);
      grown.set(this.values);
      this.values = grown;
    }
    this.values[index] = deg;
    this.largest = Math.max(this.largest, Math.abs(deg));
  }
}

export class Trace {
  rotor = new Series();
  pendulum = new Series();
  reference = new Series();
  length = 0;
  dtS = 0.004;
  #firstCycle = 0;
  #calibration;

  /**
   * @param {boolean} isControl whether time counts from the start of control, as a prediction's does
   * @param {{zero: number, direction: number}} calibration
   */
  constructor(isControl = false, calibration = { zero: 0, direction: 1 }) {
    this.isControl = isControl;
    this.#calibration = calibration;
  }

  get timeS() {
    return this.length * this.dtS;
  }

  /** Lost rows stay as gaps. @param {Row} row */
  add({ cycle, dtS, counts, rotor, reference }) {
    if (this.length === 0) [this.#firstCycle, this.dtS] = [cycle, dtS];
    const index = cycle - this.#firstCycle;
    if (index < this.length || index > this.length + LONGEST_GAP) return;
    const { zero, direction } = this.#calibration;
    this.rotor.set(index, rotor * DEG_PER_STEP);
    // Before control, the logged angle wraps just where an upright pendulum stands.
    const deg = direction * (counts - zero) * DEG_PER_COUNT;
    const turns = this.length === 0 ? 0 : Math.round((this.pendulum.values[this.length - 1] - deg) / 360);
    this.pendulum.set(index, deg + 360 * turns);
    this.reference.set(index, reference * DEG_PER_STEP);
    this.length = index + 1;
  }
}
