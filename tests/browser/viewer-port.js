// A stand-in for `navigator.serial`, and the process behind it: the firmware core on a simulated pendulum.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import path from "node:path";

import { UPRIGHT, press } from "./support.js";

const KIT = path.join(path.dirname(UPRIGHT), "examples/stand_in_kit");

/** @typedef {import("playwright-core").Page} Page */

/** Runs in the page. Like a real port, it errors its stream and drops it when unplugged. */
export function installPort() {
  let input;
  // Like a real port, it offers a new stream once a write has failed.
  const newOutput = () =>
    new WritableStream({
      write(bytes) {
        if (globalThis.standIn.failingWrites <= 0) return globalThis.toKit([...bytes]);
        globalThis.standIn.failingWrites -= 1;
        port.writable = newOutput();
        throw new DOMException("An unknown system error has occurred.", "UnknownError");
      },
    });
  const port = {
    readable: null,
    writable: null,
    async open({ baudRate }) {
      port.readable = new ReadableStream({ start: (controller) => (input = controller) });
      port.writable = newOutput();
      globalThis.standIn.baud = baudRate;
    },
    async close() {
      port.readable = port.writable = null;
    },
  };
  globalThis.standIn = {
    failingWrites: 0,
    /** Says whether the port was open to take it. */
    receive(text) {
      if (port.readable) input.enqueue(Uint8Array.from(text, (letter) => letter.charCodeAt(0)));
      return Boolean(port.readable);
    },
    unplug() {
      port.readable = port.writable = null;
      input.error(new DOMException("The device has been lost.", "NetworkError"));
    },
  };
  Object.defineProperty(navigator, "serial", { configurable: true, value: { requestPort: async () => port } });
}

/** @param {Page} page @param {string} login */
export async function signIn(page, login) {
  await page.getByLabel("Login").fill(login);
  await page.getByLabel("Password").fill("upright-demo");
  await press(page, "Sign in");
  await page.waitForURL((url) => url.pathname !== "/login");
}

/**
 * A cable from the page to a kit. `wire.delivered` is every byte that reached an open port.
 * @param {import("node:test").TestContext} test
 * @param {Page} page
 */
export async function attachCable(test, page) {
  if (!existsSync(KIT)) throw new Error(`${KIT} is missing; run cargo build --examples first`);
  let kit;
  let waiting = "";
  let delivery = Promise.resolve();
  const deliver = async () => {
    const text = waiting;
    waiting = "";
    const isTaken = text && (await page.evaluate((rows) => globalThis.standIn.receive(rows), text).catch(() => false));
    if (isTaken) wire.delivered += text;
  };
  const wire = {
    sent: "",
    delivered: "",
    /** Starts a kit that holds `image`, as flashing or RESET does. */
    async flash(image, speed = 20) {
      await wire.powerOff();
      kit = spawn(KIT, [image, String(speed)], { stdio: ["pipe", "pipe", 2] });
      kit.stdin.on("error", () => {});
      kit.stdout.setEncoding("latin1").on("data", (text) => {
        wire.sent += text;
        waiting += text;
        delivery = delivery.then(deliver);
      });
      await once(kit.stdout, "data");
      await delivery;
    },
    /** Types at the kit's console, and waits until it has said `reply`. */
    async type(keys, reply) {
      const from = wire.sent.length;
      kit.stdin.write(keys);
      while (!wire.sent.includes(reply, from)) await once(kit.stdout, "data");
      await delivery;
    },
    async powerOff() {
      if (kit?.kill()) await once(kit, "close");
      kit = undefined;
      await delivery;
    },
    async pull() {
      await wire.powerOff();
      await page.evaluate(() => globalThis.standIn.unplug());
    },
  };
  test.after(() => kit?.kill());
  await page.exposeFunction("toKit", (bytes) => void kit?.stdin.write(Buffer.from(bytes)));
  await page.addInitScript(installPort);
  return wire;
}
