// The live bench, against the firmware core behind a stand-in serial port, and the virtual kit.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { download, press, startSite } from "./support.js";
import { attachCable, signIn } from "./viewer-port.js";

/** The demo's assignments. */
const [DUAL_PID, ROTOR_ID, PENDULUM_ID, INVERTED_LQR] = [1, 2, 3, 8];

/** @typedef {import("playwright-core").Page} Page */

/** @param {Page} page @param {string} text */
const prompted = (page, text) => page.locator("#prompt").getByText(text).waitFor();
/** @param {Page} page */
const savedLog = async (page) => readFileSync((await download(page, "Save the log")).path, "latin1");
/** @param {Page} page */
const underControl = (page) => page.locator("#read-time").getByText(" s of ").waitFor();

test("the live bench", async (suite) => {
  const site = await startSite(suite, ["demo", "--port=0"]);

  /** Opens a lab's bench with its reference gains filled in, and a cable to no kit yet. */
  async function openBench(t, id, login = "student-04") {
    const page = await site.visit(site.url, { javaScriptEnabled: true });
    const errors = [];
    const dialogs = [];
    page.on("pageerror", (error) => errors.push(error));
    page.on("dialog", (dialog) => {
      dialogs.push(dialog.type());
      dialog.accept();
    });
    t.after(async () => {
      await page.close();
      assert.deepEqual([...errors, ...site.violations], []);
    });
    const wire = await attachCable(t, page);
    await signIn(page, login);
    await page.goto(`${site.url}/assignments/${id}/bench`);
    const reference = page.getByRole("link", { name: "Fill in the reference gains" });
    if (await reference.isVisible()) await page.goto(await reference.evaluate((link) => link.href));
    return { page, wire, dialogs, image: (await download(page, "your firmware")).path };
  }

  /** @param {Page} page */
  async function connectAndStart(page) {
    await press(page, "Connect the kit");
    await press(page, "Start the run");
  }

  /** These runs go without answers. @param {Page} page */
  async function submit(page) {
    await press(page, "Submit");
    await press(page, "Submit without them");
  }

  /** @param {Page} page */
  async function submitAndVerify(page) {
    await submit(page);
    await page.locator(".summary").getByText("Verified").waitFor();
  }

  await suite.test("balances the pendulum on a serial kit, to a verified mark", async (t) => {
    const { page, wire, image } = await openBench(t, INVERTED_LQR);
    await wire.flash(image, 10);
    await page.evaluate(() => {
      const title = document.getElementById("prompt-title");
      globalThis.titles = [];
      new MutationObserver((changes) => {
        globalThis.titles.push(...changes.flatMap((change) => [...change.addedNodes].map((node) => node.textContent)));
      }).observe(title, { childList: true });
    });
    await connectAndStart(page);
    await prompted(page, "The run is complete");
    assert.equal(await page.evaluate(() => globalThis.standIn.baud), 230400);
    assert.deepEqual((await page.evaluate(() => globalThis.titles)).slice(-8), [
      "Let the pendulum hang still",
      "Do not touch the pendulum",
      "Lift the pendulum upright",
      "Let go now",
      "Keep clear",
      "Running",
      "Keep clear",
      "The run is complete",
    ]);
    await page.getByRole("row", { name: /^Rotor \S+° \S+° \S+°$/ }).waitFor();
    const log = await savedLog(page);
    assert.ok(wire.sent.includes(log), "the log is a stretch of what the kit sent, unchanged");
    assert.match(log, /^0\.000\t[^]*# stop complete/m);
    await submitAndVerify(page);
  });

  await suite.test("swings the pendulum up on a serial kit and on the virtual one", async (t) => {
    const { page, wire, image } = await openBench(t, INVERTED_LQR);
    await page.getByLabel("Swing the pendulum up").check();
    await press(page, "Run the virtual kit");
    await press(page, "Skip to the end");
    assert.match(await savedLog(page), /# phase swing-up[^]*# stop complete/);
    await press(page, "Delete");

    await wire.flash(image, 10);
    await connectAndStart(page);
    await prompted(page, "Stand clear");
    await prompted(page, "The run is complete");
    assert.doesNotMatch(wire.sent, /# phase lift/);
    await submitAndVerify(page);
  });

  await suite.test("stops after a failed write, warns when it cannot, and asks for the centre", async (t) => {
    const { page, wire, image } = await openBench(t, DUAL_PID);
    const failWrites = (count) => page.evaluate((writes) => (globalThis.standIn.failingWrites = writes), count);
    const isOffCentre = () => page.locator("#readout td").first().getByText(/^[3-9]\d\./).waitFor();
    await wire.flash(image, 1);
    await press(page, "Connect the kit");
    await prompted(page, "The kit is ready");
    await failWrites(1);
    await press(page, "Start the run");
    await press(page, "Start the run");
    await isOffCentre();
    await failWrites(1);
    await press(page, "Stop");
    await prompted(page, "A stop key was pressed");
    await page.getByText(/The rotor was left \d+ degrees from its centre/).waitFor();
    await page.getByRole("button", { name: "I have centred the rotor" }).waitFor();
    assert.ok(await page.locator("#start").isHidden());
    await press(page, "I have centred the rotor");

    await press(page, "Start the run");
    await prompted(page, "Do not touch");
    await failWrites(Infinity);
    await press(page, "Stop");
    await page.getByText("The stop did not reach the kit. Press its blue button").waitFor();
    await failWrites(0);
    await prompted(page, "A stop key was pressed");
    assert.ok(await page.locator("#stop-problem").isHidden());
  });

  await suite.test("keeps the capture when the cable is pulled, and through a reload", async (t) => {
    const { page, wire, image, dialogs } = await openBench(t, DUAL_PID);
    await wire.flash(image, 5);
    await connectAndStart(page);
    await underControl(page);
    await wire.pull();
    await prompted(page, "The kit was unplugged");
    await page.reload();
    assert.deepEqual(dialogs, ["beforeunload"]);
    const log = await savedLog(page);
    assert.ok(wire.delivered.endsWith(log), "the log runs to the last byte that arrived");
    assert.match(log, /# upright [^]*^0\.000\t[^]*# phase control/m);
    assert.doesNotMatch(log.slice(log.indexOf("# upright ")), /# stop/);

    await submit(page);
    await page.getByText(/The run ended after .* No attempt was used/).waitFor();
    await wire.flash(image);
    await press(page, "Connect the kit");
    await prompted(page, "The kit is ready");
  });

  await suite.test("finds the menu from any state, without making a run of its own", async (t) => {
    const { page, wire, image } = await openBench(t, DUAL_PID);
    const states = [
      ["r\r12", "12"],
      ["g\r1\r", "Your Own Motor Profile"],
      ["t\rq", "Press Enter for the menu"],
    ];
    for (const [keys, reply] of states) {
      await wire.flash(image);
      await wire.type(keys, reply);
      await press(page, "Connect the kit");
      await prompted(page, "The kit is ready");
      await press(page, "Disconnect");
    }
    assert.doesNotMatch(wire.sent, /# phase/);

    await wire.flash(image, 1);
    await wire.type("4\r0\r0\r0\r", "# phase probe");
    await press(page, "Connect the kit");
    await prompted(page, "A run was already under way");
    await page.keyboard.press("Escape");
    await prompted(page, "A stop key was pressed");
    await page.locator("#start, #centred").locator("visible=true").waitFor();
  });

  await suite.test("refuses another's image, and sends new gains over baked ones", async (t) => {
    const classmate = await openBench(t, DUAL_PID, "student-01");
    const { page, wire } = await openBench(t, DUAL_PID);
    await wire.flash(classmate.image);
    await press(page, "Connect the kit");
    await prompted(page, "This kit does not hold your firmware");
    assert.ok(await page.locator("#start").isHidden());

    await page.getByRole("link", { name: "your firmware" }).evaluate((link) => (link.search = "gains=9,9,9,9,9,9"));
    await wire.flash((await download(page, "your firmware")).path, 1);
    await page.getByRole("textbox", { name: "Gains" }).fill("1, 2, three");
    await press(page, "Start the run");
    await page.getByText('"three" is not a gain').waitFor();
    await page.getByRole("textbox", { name: "Gains" }).fill("[1; 0; \u22122.5e-1, 4 0 6]");
    await press(page, "Start the run");
    await prompted(page, "Do not touch");
    await press(page, "Stop");
    assert.match(await savedLog(page), /gains=1\/0\/-0\.25\/4\/0\/6 /);
  });

  await suite.test("submits a virtual run after a failed upload and a lost session", async (t) => {
    const { page } = await openBench(t, DUAL_PID);
    await press(page, "Run the virtual kit");
    await press(page, "Skip ahead 10 s");
    await underControl(page);
    await press(page, "Skip to the end");

    await page.route("**/bench/submissions", (route) => route.abort(), { times: 1 });
    await submit(page);
    await page.getByText("The server could not be reached").waitFor();
    await page.context().clearCookies();
    await press(page, "Submit");
    for (const login of ["student-02", "student-04"]) {
      const [tab] = await Promise.all([page.context().waitForEvent("page"), press(page, "Sign in again in a new tab")]);
      await signIn(tab, login);
      if (login === "student-04") break;
      await tab.goto(page.url());
      await prompted(tab, "Connect your kit");
      assert.equal(await tab.locator("#runs li").count(), 0);
      await press(page, "Submit");
      await page.getByText("student-02 is now signed in").waitFor();
      await page.context().clearCookies();
    }
    await submitAndVerify(page);
  });

  await suite.test("predicts the motion that the kit then makes", async (t) => {
    const { page } = await openBench(t, DUAL_PID);
    await press(page, "Run the virtual kit");
    await press(page, "Skip to the end");
    const log = await savedLog(page);
    const reply = await page.request.get(page.url().replace("/bench", "/bench/prediction"));
    const { prediction } = await reply.json();
    const rows = log.slice(log.indexOf("# phase control")).match(/^\d.*/gm);
    const measured = (i) => (rows[Math.round((i * prediction.dt_s) / 0.004)].split("\t")[3] * 360) / 3200;
    const error = Math.hypot(...prediction.rotor_deg.map((deg, i) => deg - measured(i)));
    assert.ok(error < 0.25 * Math.hypot(...prediction.rotor_deg), `the error's norm is ${error}°`);
  });

  await suite.test("predicts nothing in an identification lab, and takes its log to the questions", async (t) => {
    const { page } = await openBench(t, PENDULUM_ID);
    for (const id of [ROTOR_ID, PENDULUM_ID]) {
      const reply = await page.request.get(`${site.url}/assignments/${id}/bench/prediction`);
      assert.deepEqual(await reply.json(), { prediction: null });
    }
    await press(page, "Run the virtual kit");
    await press(page, "Skip to the end");
    await page.getByText("saved answers: 0 of 7").waitFor();
    await press(page, "Answer the questions");
    await page.locator(".question input").first().fill("6.789");
    await press(page, "Hand in");
    await page.getByRole("cell", { name: "6.789" }).waitFor();
  });

  await suite.test("points to the other routes without Web Serial or HTTPS", async (t) => {
    const { page } = await openBench(t, DUAL_PID);
    await page.addInitScript(() => Object.defineProperty(navigator, "serial", { value: undefined }));
    await page.reload();
    await page.getByText("This browser has no Web Serial").waitFor();
    await page.addInitScript(() => Object.defineProperty(globalThis, "isSecureContext", { value: false }));
    await page.reload();
    await page.getByText("not on HTTPS").waitFor();
    assert.match(await page.locator("#no-serial").innerText(), /virtual kit[^]*upright record[^]*terminal/);
    assert.ok(await page.locator("#connect").isHidden());
  });
});
