// One run's bytes, exactly as they arrived: in memory, and copied to the browser's storage as they come.

import { element, lab } from "./page.js";
import * as store from "./store.js";

/** The most that a crash or a reload can cost. */
const STORE_EVERY_MS = 250;

export const OWNER = `${lab.login} ${lab.url}`;

export class Capture {
  #bytes = new Uint8Array(1 << 16);
  #length = 0;
  #stored = 0;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;

  /** @param {string} source */
  constructor(source) {
    const startedMs = Date.now();
    /** @type {store.RunRecord} */
    this.record = {
      id: `${startedMs}-${Math.random().toString(36).slice(2)}`,
      owner: OWNER,
      startedMs,
      source,
      outcome: "The page was left during the run.",
    };
  }

  /** @param {Uint8Array} piece */
  append(piece) {
    const length = this.#length + piece.length;
    if (length > this.#bytes.length) {
      const grown = new Uint8Array(2 * length);
      grown.set(this.#bytes);
      this.#bytes = grown;
    }
    this.#bytes.set(piece, this.#length);
    this.#length = length;
    this.#timer ??= setTimeout(() => this.#store(), STORE_EVERY_MS);
  }

  /** @param {string} outcome */
  close(outcome) {
    this.record.outcome = outcome;
    this.#store();
  }

  blob() {
    return new Blob([this.#bytes.subarray(0, this.#length)]);
  }

  #store() {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const from = this.#stored;
    this.#stored = this.#length;
    store.put(this.record, from, this.#bytes.slice(from, this.#length)).catch(() => {
      element("no-storage").hidden = false;
    });
  }
}
