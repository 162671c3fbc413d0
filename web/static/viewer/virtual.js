// The virtual kit: the server runs the firmware, and its log is played here at the pace of a real run.

import { announce } from "./page.js";

const TICK_MS = 16;
const LINE_FEED = 10;

export class VirtualKit {
  #skippedS = 0;
  #isStopped = false;
  #log;
  #monitor;

  /** @param {Uint8Array} log @param {import("./monitor.js").Monitor} monitor */
  constructor(log, monitor) {
    this.#log = log;
    this.#monitor = monitor;
  }

  stop() {
    this.#isStopped = true;
  }

  /** @param {number} seconds */
  skip(seconds) {
    this.#skippedS += seconds;
  }

  /** Plays until the log ends or is stopped. */
  async run() {
    const log = this.#log;
    const beganMs = performance.now();
    let playedS = 0;
    this.#monitor.onLine = (line, isRow) => {
      if (isRow) playedS = parseFloat(line);
    };
    for (let at = 0; at < log.length && !this.#isStopped; ) {
      if (playedS > (performance.now() - beganMs) / 1000 + this.#skippedS) {
        await new Promise((resume) => setTimeout(resume, TICK_MS));
      } else {
        const end = log.indexOf(LINE_FEED, at) + 1 || log.length;
        this.#monitor.feed(log.subarray(at, end));
        at = end;
      }
    }
    if (this.#isStopped) announce({ title: "Stopped", detail: "You stopped the virtual kit.", tone: "held" });
    this.#monitor.end("You stopped it.");
  }
}
