// A term that begins in an LMS, in a real browser that blocks third-party cookies.
// With SCREENSHOTS set to a folder, it also saves a picture of each page of Upright's.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import axe from "axe-core";

import { startLms } from "./lms-side.js";
import { findFaults, press, startSite } from "./support.js";

/** @typedef {import("./support.js").Page} Page */
/** @typedef {import("playwright-core").Frame} Frame */

const VIEWS = [
  { colorScheme: "dark", width: 390 },
  { colorScheme: "light", width: 1280 },
];
const PEOPLE = { instructor: "instructor", assistant: "assistant", "student-01": "student", "student-02": "student" };

/** Waits for a page with this heading, and checks it. @param {Frame} frame @param {string} heading */
async function check(frame, heading) {
  const page = frame.page();
  await frame.getByRole("heading", { name: heading }).first().waitFor();
  await frame.waitForLoadState();
  await frame.evaluate(axe.source);
  for (const { colorScheme, width } of VIEWS) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 900 });
    assert.deepEqual(await frame.evaluate(findFaults), [], `${heading}, ${colorScheme}`);
    if (process.env.SCREENSHOTS) {
      const name = `${colorScheme}-lms-${heading.replace(/\W+/g, "-")}.png`;
      await page.screenshot({ path: path.join(process.env.SCREENSHOTS, name), fullPage: true });
    }
  }
}

/** The frame in which the LMS shows Upright. @param {Page} page @returns {Promise<Frame>} */
async function toolFrame(page) {
  await page.waitForLoadState();
  return (await page.locator("iframe").elementHandle()).contentFrame();
}

/**
 * Chromium can lose a mouse click on another site's frame that has only just appeared or been resized.
 * @param {Frame} frame @param {"button" | "link" | "radio" | "checkbox"} role @param {string} name
 */
function activate(frame, role, name) {
  return frame.getByRole(role, { name, exact: true }).evaluate((control) => control.click());
}

/** Presses a link that opens a window. @param {Frame} frame @param {string} name @returns {Promise<Page>} */
async function openWindow(frame, name) {
  const [opened] = await Promise.all([frame.page().waitForEvent("popup"), activate(frame, "link", name)]);
  opened.setDefaultTimeout(60_000);
  return opened;
}

/** Reloads the LMS's gradebook until it has this mark. @param {Page} page @param {string} mark */
async function expectMark(page, mark) {
  const cell = page.getByRole("row", { name: "Student 01" }).getByRole("cell");
  for (let tries = 0; tries < 300 && (await cell.innerText()) !== mark; tries++) {
    await sleep(200);
    await page.reload();
  }
  assert.equal(await cell.innerText(), mark);
}

test("with an LMS", async (suite) => {
  const [site, canvas, moodle] = await Promise.all([
    startSite(suite, ["serve", "--listen=127.0.0.1:0"]),
    startLms(suite, "canvas"),
    startLms(suite, "moodle"),
  ]);

  /** One person's browser. Faults are collected from all of its windows. @param {string} link */
  async function visit(t, link) {
    const page = await site.visit(link, { javaScriptEnabled: true });
    const faults = [];
    page.context().on("weberror", (error) => faults.push(error.error().message));
    page.context().on("console", (message) => {
      if (message.text().includes("Content Security Policy")) faults.push(message.text());
    });
    t.after(() => assert.deepEqual([...faults, ...site.violations], []));
    const devtools = await page.context().newCDPSession(page);
    await devtools.send("Network.enable");
    await devtools.send("Network.setCookieControls", {
      enableThirdPartyCookieRestriction: true,
      disableThirdPartyCookieMetadata: true,
      disableThirdPartyCookieHeuristics: true,
    });
    return page;
  }

  await suite.test("an instructor places a lab, a student hands in, and the marks go back", async (t) => {
    site.admin(["add-platform", ...(await canvas.control("install", site.url))]);
    const course = await canvas.control("add_course", "Feedback Control", PEOPLE);

    const studentInLms = await visit(t, `${course}?user=student-01`);
    const tooEarly = await openWindow(studentInLms.mainFrame(), "Upright in a window");
    await check(tooEarly.mainFrame(), "This course is not set up yet");

    const inLms = await visit(t, `${course}?user=instructor`);
    await press(inLms, "Upright");
    let frame = await toolFrame(inLms);
    await check(frame, "Upright opens in its own window");
    const instructor = await openWindow(frame, "Open Upright in a new window");
    await check(instructor.mainFrame(), "Do you have an Upright account?");
    await press(instructor, "Make a new account");
    await check(instructor.mainFrame(), "Link Feedback Control");
    await instructor.getByLabel("Term").fill("Autumn");
    await press(instructor, "Create the course");
    await press(instructor, "Sync the roster");
    await check(instructor.mainFrame(), "Roster from");
    await press(instructor, "Apply");
    await instructor.getByText("Added: 3.").waitFor();

    await press(inLms, "Add an activity");
    await inLms.waitForURL(/open=new/);
    frame = await toolFrame(inLms);
    await check(frame, "Choose a lab to place");
    const keepsCookies = await frame.evaluate(() => {
      document.cookie = "probe=1; SameSite=None; Secure";
      return document.cookie.includes("probe");
    });
    assert.equal(keepsCookies, false);
    await activate(frame, "radio", "Identifying the rotor");
    await activate(frame, "checkbox", "A new draft accepts logs from the virtual kit");
    await activate(frame, "button", "Place the lab");
    await frame.getByRole("heading", { name: "The activity was added" }).waitFor();

    await inLms.goto(`${course}?user=instructor`);
    const lab = await openWindow(inLms.mainFrame(), "Identifying the rotor in a window");
    await press(lab, "Publish");
    await lab.getByRole("heading", { name: "Publish this draft" }).waitFor();
    await press(lab, "Publish");
    await lab.getByRole("heading", { name: "Published" }).waitFor();

    await studentInLms.reload();
    await press(studentInLms, "Identifying the rotor");
    const student = await openWindow(await toolFrame(studentInLms), "Open Upright in a new window");
    await student.getByRole("heading", { name: "Identifying the rotor" }).first().waitFor();
    assert.match(student.url(), /\/assignments\/\d+$/);
    assert.match(await student.getByRole("banner").innerText(), /Student 01/);
    await press(student, "Run and submit");
    await student.locator(".summary").getByText("Verified").waitFor();
    const [score] = (await student.locator(".score").innerText()).split(" / ");
    assert.ok(Number(score) > 0, score);

    await press(inLms, "Gradebook");
    await expectMark(inLms, score);
    await lab.getByRole("link", { name: "Marks", exact: true }).first().click();
    await lab.getByRole("row", { name: "Student 01" }).getByRole("link", { name: "Details" }).click();
    await lab.getByLabel("Final mark").fill("77.5");
    await lab.getByLabel("Reason for the override").fill("Answered in the lab");
    await press(lab, "Set mark");
    await expectMark(inLms, "77.5");

    await press(instructor, "LMS");
    await instructor.getByRole("row", { name: /Student 01.*77\.5 \/ 100/ }).waitFor();
    await check(instructor.mainFrame(), "Columns");
    assert.deepEqual(await canvas.control("refusals"), []);

    await student.goto(`${site.url}/lti/launch`);
    await check(student.mainFrame(), "Upright could not be opened");
  });

  await suite.test("an LMS registers itself in a frame", async (t) => {
    const admin = await visit(t, site.admin(["create-user", "admin", "--role=admin"]).match(/http\S+/)[0]);
    await admin.getByLabel("New password").fill("a long password");
    await admin.getByLabel("Repeat it").fill("a long password");
    await press(admin, "Save and sign in");
    await admin.getByRole("button", { name: "Sign out" }).waitFor();
    await admin.goto(`${site.url}/admin/lms`);
    await press(admin, "Make a registration link");
    await check(admin.mainFrame(), "Your registration link");
    const link = await admin.getByLabel("Paste it where").inputValue();

    await admin.goto(`${moodle.url}/tools`);
    await admin.getByLabel("Tool URL").fill(link);
    await press(admin, "Add");
    const frame = await toolFrame(admin);
    await check(frame, "Register Moodle");
    await activate(frame, "button", "Register");
    await check(frame, "Upright is registered");
    await activate(frame, "button", "Finish");
    await admin.getByRole("heading", { name: "The tool was added" }).waitFor();

    const course = await moodle.control("add_course", "Robotics", { "instructor-02": "instructor" });
    const inLms = await visit(t, `${course}?user=instructor-02`);
    const instructor = await openWindow(inLms.mainFrame(), "Upright in a window");
    await press(instructor, "Make a new account");
    await instructor.getByRole("heading", { name: "Link Robotics" }).waitFor();
    assert.deepEqual(await moodle.control("refusals"), []);
  });
});
