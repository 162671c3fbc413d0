// Speaks to the firmware's console: finds its menu from any state, checks the image, starts a run.
//
// A bare Enter at the menu would start the motor, so the kit is first sent a line that answers no
// question. Only when it refuses that line in Upright's words is it sent anything more.

import { AT_REST, fieldsOf } from "./monitor.js";
import { announce, lab, say } from "./page.js";

const KNOCK = "?\r";
const KNOCK_EVERY_MS = 1000;
const KNOCKS = 3;
/** A line that was damaged on the way is asked for again. */
const GAIN_TRIES = 3;
const REFUSAL = /^(That is not|Type one number|Part of that line was lost)/;
/** Ctrl-C stops a run, and unlike the other stop keys it types nothing at a prompt. */
const STOP_KEY = "\x03";
/** A kit confirms a stop within a few milliseconds. Until it has, the key is sent again. */
const STOP_EVERY_MS = 400;
const UNSTOPPED = "The stop did not reach the kit. Press its blue button, or unplug the motor's power.";
const CENTRE = "# centre: ";
const MENU = "Enter Mode Selection Now";
const FLASH = "Download your firmware from the link on this page, and drag it onto the kit's USB drive.";

export class Dialogue {
  /** @type {"finding" | "unwinding" | "wrong" | "ready" | "starting" | "running"} */
  state = "finding";
  /** The kit's request to centre the rotor after an emergency stop, until the student has done so. */
  offCentre = "";
  /** @type {Record<string, string> | undefined} */
  #image;
  #canSwingUp = false;
  /** @type {ReturnType<typeof setInterval> | undefined} */
  #stopTimer;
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
   * @param {(keys: string) => Promise<boolean>} send says whether the port took the keys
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
    this.#stopIsDone();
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

  markCentred() {
    this.offCentre = "";
    this.#changed();
  }

  /** @param {number[]} gains @param {boolean} swingsUp */
  start(gains, swingsUp) {
    if (swingsUp && !this.#canSwingUp) {
      announce({ title: "This firmware is too old to swing up", detail: FLASH, tone: "failed" });
      return;
    }
    // Nine figures hold any gain that the kit can, and six of them fit its line.
    this.#gains = gains.map((gain) => Number(gain.toPrecision(9))).join(" ");
    this.#gainTries = 0;
    announce({ title: "Starting" });
    this.#enter("starting");
    const [usual, withNewGains] = swingsUp ? ["u\r", "w\r"] : ["r\r", "n\r"];
    this.#send(this.#hasBakedGains && gains.length > 0 ? withNewGains : usual);
  }

  stop() {
    if (this.state === "starting") this.#unwind();
    this.#sendStop();
  }

  /** The motor may be turning, so this goes on until the kit says that it is not. */
  async #sendStop() {
    if (this.state === "running") {
      this.#stopTimer ??= setInterval(() => {
        say("stop-problem", UNSTOPPED);
        this.#send(STOP_KEY);
      }, STOP_EVERY_MS);
    }
    // A failed write spoils only that stream, and the next one gets a new one.
    const isSent = (await this.#send(STOP_KEY)) || (await this.#send(STOP_KEY));
    if (!isSent && this.#stopTimer) say("stop-problem", UNSTOPPED);
  }

  #stopIsDone() {
    clearInterval(this.#stopTimer);
    this.#stopTimer = undefined;
    say("stop-problem", "");
  }

  /** @param {Dialogue["state"]} state */
  #enter(state) {
    if (state === this.state) return;
    this.state = state;
    this.#knocks = 0;
    if (state !== "running") this.#stopIsDone();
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
      // The student has asked for a stop, and it did not arrive before the run began.
      const isUnwanted = this.state === "unwinding";
      this.#enter("running");
      if (isUnwanted) this.#sendStop();
    } else if (line.startsWith("# image ")) {
      this.#image = fieldsOf(line);
      [this.#hasBakedGains, this.#canSwingUp] = [false, false];
      if (this.state === "running") this.#keepsPrompt = false;
      this.#enter("finding");
    } else if (line.startsWith("Enter 'n'")) {
      this.#hasBakedGains = true;
    } else if (line.startsWith("Enter 'u'")) {
      this.#canSwingUp = true;
    } else if (line.startsWith(CENTRE)) {
      this.offCentre = line.slice(CENTRE.length);
      this.#changed();
    } else if (line.startsWith(AT_REST)) {
      // The motor makes no step until the pendulum has been still for 1.5 s.
      if (this.state === "unwinding") this.#sendStop();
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
      const isOld = lab.isInverted && !this.#canSwingUp;
      const detail = isOld
        ? `It holds your firmware, but an older one that does not wait for you to let go. ${FLASH}`
        : "It holds your firmware. Centre the arm, keep clear of it, and start the run.";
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
