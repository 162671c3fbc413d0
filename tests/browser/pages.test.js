// Follows every link as each role, and checks each kind of page in light and dark, wide and narrow.
// With SCREENSHOTS set to a folder, it also saves a picture of each.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";

import axe from "axe-core";

import { findFaults, press, signIn, startSite } from "./support.js";

/** @typedef {import("./support.js").Page} Page */

const SCRIPTED = { javaScriptEnabled: true };
const VIEWS = [
  { colorScheme: "light", width: 1200 },
  { colorScheme: "dark", width: 375 },
];

/** Collects what is wrong with the pages that one person sees. */
class Tour {
  /** @type {string[]} */
  faults = [];
  /** Addresses, with each number as N. @type {Set<string>} */
  kinds = new Set();

  /** @param {Page} page @param {string} who */
  constructor(page, who) {
    Object.assign(this, { page, who });
    page.on("pageerror", (error) => this.fault(error.message));
    page.on("console", (message) => message.type() === "error" && this.fault(message.text()));
  }

  /** @param {string} what */
  fault(what) {
    this.faults.push(`${this.who} at ${this.page.url()}: ${what}`);
  }

  /** Checks the page as it stands. */
  async check() {
    const { page } = this;
    await page.evaluate(axe.source);
    for (const { colorScheme, width } of VIEWS) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize({ width, height: 800 });
      for (const fault of await page.evaluate(findFaults)) this.fault(`${colorScheme}: ${fault}`);
      if (process.env.SCREENSHOTS) {
        const name = `${colorScheme}-${this.who}${new URL(page.url()).pathname}.png`;
        const file = path.join(process.env.SCREENSHOTS, name.replaceAll("/", "-"));
        await page.screenshot({ path: file, fullPage: true });
      }
    }
  }

  /** Checks the first page of each kind that links lead to. @param {string} start */
  async crawl(start) {
    const { page } = this;
    const queue = [start];
    for (const address of queue) {
      const { origin, pathname } = new URL(address);
      const kind = pathname.replace(/\d+/g, "N");
      if (origin !== new URL(start).origin || this.kinds.has(kind)) continue;
      this.kinds.add(kind);
      const answer = await page.request.get(origin + pathname);
      if (!answer.ok()) this.fault(`a link to ${pathname} gives ${answer.status()}`);
      if (!answer.ok() || !answer.headers()["content-type"].startsWith("text/html")) continue;
      await page.goto(origin + pathname);
      await this.check();
      queue.push(...(await page.$$eval("a[href]", (links) => links.map((link) => link.href))));
    }
  }

  /** @param {string[]} kinds Pages that the crawl must have come to. */
  assertClean(kinds) {
    assert.deepEqual(this.faults, []);
    assert.deepEqual(kinds.filter((kind) => !this.kinds.has(kind)), []);
  }
}

/** @param {Page} page @param {string} label @param {string} text @param {string} button */
async function sendFile(page, label, text, button) {
  const file = { name: "upload", mimeType: "text/plain", buffer: Buffer.from(text) };
  await page.getByLabel(label).setInputFiles(file);
  await Promise.all([page.waitForEvent("load"), press(page, button)]);
}

/** The demo has no written report, and without one no link leads to its pages. */
async function handInReport(site) {
  const instructor = await site.visit(`${site.url}/assignments/1/reports`);
  await signIn(instructor, "instructor");
  await instructor.getByLabel("One item a line").fill("Discussion: 10");
  await press(instructor, "Save the rubric");
  const student = await site.visit(`${site.url}/assignments/1/report`);
  await signIn(student, "student-01");
  await sendFile(student, "A PDF of up to", "%PDF-1.4\n%%EOF\n", "Upload the report");
}

test("every page of a course is accessible and fits a phone", async (t) => {
  const site = await startSite(t, ["demo", "--port=0"]);
  await handInReport(site);

  await t.test("for a visitor and a student", async () => {
    const tour = new Tour(await site.visit(site.url, SCRIPTED), "student");
    await tour.crawl(`${site.url}/login`);
    await tour.page.goto(`${site.url}/login`);
    await signIn(tour.page, "student-01");
    tour.kinds.delete("/");
    await tour.crawl(site.url);
    tour.assertClean(["/forgot-password", "/assignments/N", "/submissions/N", "/account/tokens"]);
  });

  await t.test("for an instructor", async () => {
    const page = await site.visit(site.url, SCRIPTED);
    const tour = new Tour(page, "instructor");
    await signIn(page, "instructor");
    await tour.crawl(site.url);
    await page.goto(`${site.url}/courses/1/people`);
    await sendFile(page, "Roster file", "login,section\nstudent-01,A\nstudent-07,B\n", "Preview");
    await tour.check();
    await page.goto(`${site.url}/courses/1/gradebook`);
    await sendFile(page, "Exported gradebook", "Username,Lab\nstudent-01,\n", "Choose columns");
    await tour.check();
    tour.assertClean(["/assignments/N/edit", "/reports/N", "/submissions/N/evidence"]);
  });
});

test("an admin's pages, and those of an empty course, are accessible and fit a phone", async (t) => {
  const site = await startSite(t, ["serve", "--listen=127.0.0.1:0"]);
  const invitation = site.admin(["create-user", "admin", "--role=admin"]).match(/http\S+/)[0];
  const page = await site.visit(invitation, SCRIPTED);
  const tour = new Tour(page, "admin");
  await tour.check();
  await page.getByLabel("New password").fill("a long password");
  await page.getByLabel("Repeat it").fill("a long password");
  await press(page, "Save and sign in");
  await page.getByLabel("Title").fill("Control");
  await page.getByLabel("Term").fill("Autumn");
  await press(page, "Create course");
  await page.getByText("No assignments yet").waitFor();
  await tour.crawl(site.url);
  tour.assertClean(["/admin", "/courses/N/gradebook"]);

  await page.goto(`${site.url}/nowhere`);
  await tour.check();
  assert.deepEqual(tour.faults.filter((fault) => !fault.includes("status of 404")), []);
});
