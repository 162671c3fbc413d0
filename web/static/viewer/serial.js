// A real kit, over Web Serial.

import { Dialogue } from "./dialogue.js";
import { announce, lab } from "./page.js";

/** Over a minute of rows, so that a busy or hidden tab loses none. The default is 255 bytes. */
const BUFFER_BYTES = 1 << 20;

/** Why this page cannot reach a serial port, or "" if it can. */
export function whyNoSerial() {
  if (!isSecureContext) return "This site is not on HTTPS, so the browser will not let it reach a kit.";
  if (!navigator.serial) return "This browser has no Web Serial. Chrome and Edge on a computer have it.";
  return "";
}

/** Asks the student for a port and opens it, or says why not. */
export async function choosePort() {
  try {
    const port = await navigator.serial.requestPort();
    await port.open({ baudRate: lab.baud, bufferSize: BUFFER_BYTES });
    return port;
  } catch (error) {
    const isUnchosen = error instanceof DOMException && error.name === "NotFoundError";
    announce(
      isUnchosen
        ? { title: "No kit was chosen", detail: "Plug in its USB cable, connect again, and choose the STM32 STLink port." }
        : { title: "The port did not open", detail: "Close any terminal or other tab that uses it, and connect again.", tone: "failed" },
    );
    return undefined;
  }
}

export class SerialKit {
  /** @type {ReadableStreamDefaultReader<Uint8Array> | undefined} */
  #reader;
  #isClosing = false;
  #port;
  #monitor;

  /**
   * @param {SerialPort} port
   * @param {import("./monitor.js").Monitor} monitor
   * @param {() => void} changed
   */
  constructor(port, monitor, changed) {
    this.#port = port;
    this.#monitor = monitor;
    this.dialogue = new Dialogue(monitor, (keys) => this.#send(keys), changed);
  }

  /**
   * A failed write errors the port's stream for good, and the port then offers a new one. So no
   * writer is kept from one write to the next.
   * @param {string} keys
   * @returns {Promise<boolean>} whether the port took them
   */
  async #send(keys) {
    try {
      const writer = this.#port.writable?.getWriter();
      const written = writer?.write(new TextEncoder().encode(keys));
      writer?.releaseLock();
      await written;
      return Boolean(writer);
    } catch {
      return false;
    }
  }

  stop() {
    this.dialogue.stop();
  }

  disconnect() {
    this.#isClosing = true;
    this.#reader?.cancel().catch(() => {});
  }

  /** Reads until the port is closed or lost. */
  async run() {
    // After a framing error or an overrun the port has a new stream; once unplugged it has none.
    let isOpen = true;
    while (isOpen && this.#port.readable && !this.#isClosing) {
      const reader = (this.#reader = this.#port.readable.getReader());
      for (;;) {
        const read = await reader.read().catch(() => undefined);
        if (read?.done) isOpen = false;
        if (!read?.value) break;
        this.dialogue.feed(read.value);
      }
      reader.releaseLock();
    }
    this.dialogue.close();
    const kept = this.#monitor.capture ? "The log up to that moment is kept under Your runs. " : "";
    this.#monitor.end("The cable was unplugged.");
    announce(
      this.#isClosing
        ? { title: "Disconnected" }
        : { title: "The kit was unplugged", detail: `${kept}Plug it in and connect again.`, tone: "failed" },
    );
    await this.#port.close().catch(() => {});
  }
}
