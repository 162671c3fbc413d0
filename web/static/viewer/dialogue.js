// Speaks to the firmware's console: finds its menu from any state, checks the image, starts a run.
//
// A bare Enter at the menu would start the motor, so the kit is first sent a line that answers no
// question. Only when it refuses that line in Upright's words is it sent anything more.

import { AT_REST, fieldsOf } from "./monitor.js";
import { announce, lab } from "./page.js";

const KNOCK = "?\r";
const KNOCK_EVERY_MS = 1000;
const KNOCKS = 3;
/** A line that was damaged on the way is asked for again. */
const GAIN_TRIES = 3;
const REFUSAL = /^(That is not|Type one number|Part of that line was lost)/;
const MENU = "Enter Mode Selection Now";
const FLASH = "Download your firmware from the link on this page, and drag it onto the kit's USB drive.";

export class Dialogue {
  /** @type {"finding" | "unwinding" | "wrong" | "ready" | "starting" | "running"} */
  state = "finding";
  /** @type {Record<string, string> | undefined} */
  #image;
  #hasBakedGains = false;
  /** The last run's ending stays on show when the menu comes back. */
  #keepsPrompt = false;
  #isAnswered = false;
  #knocks = 0;
  #gains = "";
  #gainTries = 0;
  #timer;
  #monitor;
  #send;
  #changed;

  /**
   * @param {import("./monitor.js").Monitor} monitor
   * @param {(keys: string) => void} send
   * @param {() => void} changed
   */
  constructor(monitor, send, changed) {
    this.#monitor = monitor;
    this.#send = send;
    this.#changed = changed;
    monitor.onLine = (line, isRow) => this.#hear(line, isRow);
    announce({ title: "Looking for the kit's menu" });
    this.#timer = setInterval(() => this.#knock(), KNOCK_EVERY_MS);
    this.#knock();
  }

  close() {
    clearInterval(this.#timer);
  }

  /** @param {Uint8Array} bytes */
  feed(bytes) {
    this.#monitor.feed(bytes);
    const question = this.#monitor.partial;
    if (!this.#isAnswered && question.startsWith("Enter ") && question.endsWith(": ")) {
      this.#isAnswered = true;
      this.#answer(question);
    }
  }

  /** @param {number[]} gains */
  start(gains) {
    // Nine figures hold any gain that the kit can, and six of them fit its line.
    this.#gains = gains.map((gain) => Number(gain.toPrecision(9))).join(" ");
    this.#gainTries = 0;
    announce({ title: "Starting" });
    this.#enter("starting");
    this.#send(this.#hasBakedGains && gains.length > 0 ? "n\r" : "r\r");
  }

  stop() {
    if (this.state === "starting") this.#unwind();
    this.#send("q");
  }

  /** @param {Dialogue["state"]} state */
  #enter(state) {
    if (state === this.state) return;
    this.state = state;
    this.#knocks = 0;
    this.#changed();
  }

  /** The firmware names its image only with the menu, and lists that again only after a run. */
  #unwind() {
    this.#image = undefined;
    this.#enter("unwinding");
  }

  #knock() {
    if (!["finding", "unwinding", "starting"].includes(this.state)) return;
    // In the other two states an answer is on its way, so give it a full interval.
    if (this.#knocks++ === 0 && this.state !== "finding") return;
    if (this.#knocks <= KNOCKS) {
      this.#send(KNOCK);
    } else if (!this.#keepsPrompt) {
      const detail = `Press its black RESET button. If nothing changes, it does not hold this lab's firmware. ${FLASH}`;
      announce({ title: "The kit does not answer", detail, tone: "failed" });
    }
  }

  /** @param {string} line @param {boolean} isRow */
  #hear(line, isRow) {
    this.#isAnswered = false;
    if (isRow) {
      this.#enter("running");
    } else if (line.startsWith("# image ")) {
      this.#image = fieldsOf(line);
      this.#hasBakedGains = false;
      if (this.state === "running") this.#keepsPrompt = false;
      this.#enter("finding");
    } else if (line.startsWith("Enter 'n'")) {
      this.#hasBakedGains = true;
    } else if (line.startsWith(AT_REST)) {
      // The motor makes no step until the pendulum has been still for 1.5 s.
      if (this.state === "unwinding") this.#send("q");
      else this.#enter("running");
    } else if (line.startsWith("# stop ")) {
      this.#keepsPrompt = this.state !== "unwinding";
      this.#enter("finding");
    } else if (line === "Press Enter for the menu") {
      this.#send(KNOCK);
    } else if (REFUSAL.test(line) && this.state === "finding" && !this.#image) {
      this.#unwind();
    }
  }

  /** @param {string} question */
  #answer(question) {
    const isMenu = question.startsWith(MENU);
    if (this.state === "unwinding") {
      this.#send(isMenu ? "4\r" : "0\r");
    } else if (this.state === "starting") {
      this.#sendGains(isMenu);
    } else if (isMenu && this.#image && this.state === "finding") {
      // Any line cancels the countdown to a run that nobody asked for.
      if (question.includes("Default Mode")) this.#send(KNOCK);
      else this.#check(this.#image);
    }
  }

  /** @param {boolean} isMenu */
  #sendGains(isMenu) {
    if (!isMenu && this.#gainTries++ < GAIN_TRIES) {
      this.#send(`${this.#gains}\r`);
    } else {
      this.#unwind();
      this.#send(KNOCK);
    }
  }

  /** @param {Record<string, string>} image */
  #check(image) {
    if (image.lab === lab.name && image.variant === lab.variant) {
      const detail = "It holds your firmware. Centre the arm, keep clear of it, and start the run.";
      if (!this.#keepsPrompt) announce({ title: "The kit is ready", detail, tone: "marked" });
      this.#enter("ready");
    } else {
      const holds = image.lab === lab.name ? "another copy of this lab" : `the lab "${image.lab}"`;
      const detail = `It holds ${holds}, so its runs would not count. ${FLASH}`;
      announce({ title: "This kit does not hold your firmware", detail, tone: "failed" });
      this.#enter("wrong");
    }
    this.#keepsPrompt = false;
  }
}
