// The instructor's path and the student's, in a real browser against the real server.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { UPRIGHT, download, press, startSite } from "./support.js";

/** @typedef {import("./support.js").Page} Page */

/** @param {Page} page */
async function choosePassword(page) {
  await page.getByLabel("New password").fill("a long password");
  await page.getByLabel("Repeat it").fill("a long password");
  await press(page, "Save and sign in");
}

/** @param {Page} page @param {string} label @param {string | Buffer} contents */
function chooseFile(page, label, contents) {
  const file = { name: "file.txt", mimeType: "text/plain", buffer: Buffer.from(contents) };
  return page.getByLabel(label).setInputFiles(file);
}

/** Waits for a verified result with its plot. @param {Page} page @returns {Promise<number[]>} */
async function verifiedMark(page) {
  const score = await page.locator(".score").innerText();
  assert.match(await page.locator(".summary").innerText(), /Verified/);
  assert.ok(await page.locator("figure svg").first().isVisible());
  return score.split(" / ").map(Number);
}

test("an instructor sets a lab, a student hands in a run, and the mark is exported", async (t) => {
  const site = await startSite(t, ["serve", "--listen=127.0.0.1:0"]);
  const instructor = await site.visit(site.admin(["create-user", "instructor"]).match(/http\S+/)[0]);
  await choosePassword(instructor);
  await instructor.getByLabel("Title").fill("Control");
  await instructor.getByLabel("Term").fill("Autumn");
  await press(instructor, "Create course");

  await press(instructor, "People");
  await chooseFile(instructor, "Roster file", "login,name\nstudent-01,Student 01\n");
  await press(instructor, "Preview");
  await press(instructor, "Apply");
  const invitations = await download(instructor, "Download invitation links");
  const [link] = readFileSync(invitations.path, "utf8").match(/http[^,]+/);

  await press(instructor, "Control, Autumn");
  await instructor.locator("[name=lab]").selectOption("suspended-dual-pid");
  await instructor.getByLabel("Title").fill("Lab 1");
  await instructor.getByLabel("Accept logs from the virtual kit").check();
  await press(instructor, "Create draft");
  await press(instructor, "Publish");
  await instructor.getByRole("heading", { name: "Publish this draft" }).waitFor();
  await press(instructor, "Publish");
  await instructor.getByRole("heading", { name: "Published" }).waitFor();

  // Any workable gains will do: the student borrows those of the instructor's own variant.
  await press(instructor, "Try it yourself");
  await press(instructor, "Fill in the reference gains");
  await instructor.waitForURL(/gains=/);
  const gains = await instructor.getByLabel("Gains to build in").inputValue();

  const student = await site.visit(link);
  await choosePassword(student);
  await press(student, "Control");
  await press(student, "Lab 1");
  await student.locator(".brief math").first().waitFor();
  await student.getByLabel("Gains to build in").fill(gains);
  const image = await download(student, "Download firmware");
  assert.equal(image.name, "suspended-dual-pid-student-01.bin");

  await chooseFile(student, "Log file", "my lab notes");
  await press(student, "Hand in");
  await student.getByText("No attempt was used").waitFor();
  await press(student, "Back to the lab");

  // The virtual kit stands in for the board, running the image that was just downloaded.
  const log = execFileSync(UPRIGHT, ["kit", image.path], { maxBuffer: Infinity });
  await chooseFile(student, "Log file", log);
  await press(student, "Hand in");
  const [score, maximum] = await verifiedMark(student);

  await press(instructor, "Marks");
  const row = await instructor.getByRole("row", { name: "Student 01" }).innerText();
  assert.ok(row.includes(`${score} / ${maximum}`), row);
  const marks = readFileSync((await download(instructor, "Export CSV")).path, "utf8");
  assert.ok(marks.includes(`student-01,Student 01,,${score},${maximum},Verified,,1`), marks);

  assert.equal((await student.goto(instructor.url())).status(), 403);
  assert.deepEqual(site.violations, []);
});

test("a visitor to the demo earns a good mark with no hardware", async (t) => {
  const site = await startSite(t, ["demo", "--port=0"]);
  const page = await site.visit(site.url);
  await page.getByLabel("Login").fill("student-04");
  await page.getByLabel("Password").fill("upright-demo");
  await press(page, "Sign in");
  await press(page, "Feedback Control");
  await page.getByRole("table").getByRole("link").first().click();
  await press(page, "Fill in the reference gains");
  await page.waitForURL(/gains=/);
  await press(page, "Run and submit");

  const [score, maximum] = await verifiedMark(page);
  assert.ok(score >= 0.9 * maximum, `${score} of ${maximum}`);
  assert.deepEqual(site.violations, []);
});
