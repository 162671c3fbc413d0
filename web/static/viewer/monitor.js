// Follows what a kit sends, real or virtual: splits it into runs, keeps their bytes, and plots them.

import { Attitude } from "./attitude.js";
import { Capture } from "./capture.js";
import { announce, lab, say } from "./page.js";
import { Trace, parseRow } from "./trace.js";

/** Longer than any line of the firmware's. A wrong baud rate may never give a line end. */
const LONGEST_LINE = 1024;
/** The menu and the typed gains, which open a run's log. */
const PREAMBLE_PIECES = 256;
const LINE_FEED = 10;
const HINT = "# hint: ";
export const AT_REST = "Test for Pendulum at Rest";

/** Where there is no detail, the kit's own sentence is shown. @type {Record<string, import("./page.js").Prompt>} */
const PHASES = {
  probe: { title: "Do not touch the pendulum", detail: "The kit turns the arm and shakes it, to measure itself." },
  settle: { title: "Do not touch the pendulum", detail: "The kit is damping the swing." },
  lift: { title: "Lift the pendulum upright", tone: "held" },
  release: { title: "Let go now", detail: "Open your fingers without a push. The kit waits for that.", tone: "marked" },
  "swing-up": { title: "Stand clear", detail: "The kit swings the pendulum up by itself.", tone: "held" },
  catch: { title: "Keep clear", detail: "The kit is steadying the pendulum." },
  return: { title: "Keep clear", detail: "The rotor is going back to its centre, for another try." },
  control: { title: "Running", detail: "Your controller is in charge. Keep clear of the arm." },
  home: { title: "Keep clear", detail: "The run is over, and the rotor is returning to its centre." },
};

/** Nobody need do anything for the virtual kit, so its prompts only tell what happens. @type {typeof PHASES} */
const VIRTUAL_PHASES = {
  rest: { title: "Waiting for the pendulum to hang still" },
  probe: { title: "Measuring the kit", detail: "It turns the arm and shakes the pendulum." },
  settle: { title: "Measuring the kit", detail: "It is damping the swing." },
  lift: { title: "Lifting the pendulum", detail: "A simulated hand raises it and holds it upright." },
  release: { title: "Releasing the pendulum", detail: "The simulated hand opens." },
  "swing-up": { title: "Swinging up", detail: "The kit swings the pendulum up by itself." },
  catch: { title: "Catching the pendulum", detail: "The kit steadies it before your controller takes over." },
  return: { title: "Trying again", detail: "The rotor is going back to its centre." },
  control: { title: "Running", detail: lab.gainNames.length > 0 ? "Your controller is in charge." : "The rotor follows the lab's signal." },
  home: { title: "The run is over", detail: "The rotor is returning to its centre." },
};

/** @param {string} word @param {string} sentence @returns {import("./page.js").Prompt} */
function promptFor(word, sentence) {
  // The first firmware begins control while the pendulum is still held.
  if (word === "control" && sentence.startsWith("Let go")) return { ...PHASES.release, detail: "Your controller is running." };
  return Object.hasOwn(PHASES, word) ? { detail: sentence, ...PHASES[word] } : { title: sentence };
}

/** The `key=value` words of a line. @param {string} line @returns {Record<string, string>} */
export const fieldsOf = (line) => Object.fromEntries(line.split(" ").map((word) => word.split("=")));

/**
 * @typedef {object} Listener
 * @property {() => void} changed a run began or ended
 * @property {(header: Record<string, string>) => void} header
 * @property {(capture: Capture) => void} captured
 */

export class Monitor {
  trace = new Trace();
  attitude = new Attitude();
  /** @type {Capture | undefined} */
  capture;
  /** The line so far. The kit's questions have no line end. */
  partial = "";
  /** Hears every whole line, after the monitor has. @type {(line: string, isRow: boolean) => void} */
  onLine = () => {};
  /** @type {Uint8Array[]} */
  #preamble = [];
  #calibration = { zero: 0, direction: 1 };
  #decoder = new TextDecoder("latin1");
  #isVirtual;
  #listener;

  /** @param {boolean} isVirtual @param {Listener} listener */
  constructor(isVirtual, listener) {
    this.#isVirtual = isVirtual;
    this.#listener = listener;
  }

  /** @param {Uint8Array} bytes */
  feed(bytes) {
    for (let from = 0, to; from < bytes.length; from = to) {
      to = bytes.indexOf(LINE_FEED, from) + 1 || bytes.length;
      const piece = bytes.subarray(from, to);
      if (this.capture) this.capture.append(piece);
      else if (this.#preamble.push(piece.slice()) > PREAMBLE_PIECES) this.#preamble.shift();
      this.partial = (this.partial + this.#decoder.decode(piece)).slice(-LONGEST_LINE);
      if (bytes[to - 1] === LINE_FEED) {
        const line = this.partial.trim();
        this.partial = "";
        this.#read(line);
      }
    }
  }

  /** Closes the run under way, if there is one. @param {string} outcome */
  end(outcome) {
    const capture = this.capture;
    if (!capture) return;
    this.capture = undefined;
    capture.close(outcome);
    this.#listener.captured(capture);
    this.#listener.changed();
  }

  #begin() {
    if (this.capture) return;
    this.capture = new Capture(this.#isVirtual ? "Virtual kit" : "Kit");
    for (const piece of this.#preamble.splice(0)) this.capture.append(piece);
    this.#calibration = { zero: 0, direction: 1 };
    [this.trace, this.attitude] = [new Trace(), new Attitude()];
    this.#listener.changed();
  }

  /** @param {string} line */
  #read(line) {
    const row = parseRow(line);
    const [, kind, word, sentence] = /^# (phase|stop) ([\w-]+): (.*)/.exec(line) ?? [];
    if (row) {
      if (!this.capture) announce({ title: "A run was already under way", detail: "Its start is missing from the log." });
      this.#begin();
      this.trace.add(row);
      this.attitude.add(row);
    } else if (kind === "phase") {
      // The test mode has no log, and its way home must not begin one.
      if (word !== "home") this.#begin();
      if (word === "control") [this.trace, this.attitude.isFromUpright] = [new Trace(true, this.#calibration), lab.isInverted];
      announce(this.#isVirtual ? (VIRTUAL_PHASES[word] ?? VIRTUAL_PHASES.control) : promptFor(word, sentence));
    } else if (line.startsWith(HINT)) {
      if (!this.#isVirtual) say("prompt-detail", line.slice(HINT.length));
    } else if (kind === "stop") {
      this.#stopped(word, sentence);
    } else if (line.startsWith("# upright ")) {
      this.#begin();
      if (this.trace.length === 0) this.#listener.header(fieldsOf(line));
    } else if (line.startsWith("# probe ")) {
      const { zero, direction } = fieldsOf(line);
      this.#calibration = { zero: Number(zero) || 0, direction: direction === "-1" ? -1 : 1 };
      Object.assign(this.attitude, { zero: this.#calibration.zero, sense: this.#calibration.direction });
    } else if (line.startsWith("# image ")) {
      this.end("The kit was reset.");
    } else if (line.startsWith(AT_REST)) {
      announce(this.#isVirtual ? VIRTUAL_PHASES.rest : { title: "Let the pendulum hang still", detail: "Steady it by hand, then let it be." });
    }
    this.onLine(line, Boolean(row));
  }

  /** @param {string} word @param {string} sentence */
  #stopped(word, sentence) {
    const isAsked = word === "key" || word === "button";
    announce(
      word === "complete"
        ? { title: "The run is complete", detail: "Submit it, or save the log.", tone: "marked" }
        : { title: "Stopped", detail: sentence, tone: isAsked ? "held" : "failed" },
    );
    this.end(sentence);
  }
}
