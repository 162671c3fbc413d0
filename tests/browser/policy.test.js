// An instructor sets a deadline and a student meets its penalty, in a real browser.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";

import { press, signIn, startSite } from "./support.js";

test("a deadline, an extension and an override reach the student's page", async (t) => {
  const site = await startSite(t, ["demo", "--port=0"]);
  /** @param {string} login */
  const openCourse = async (login) => {
    const page = await site.visit(site.url);
    await page.getByLabel("Login").fill(login);
    await page.getByLabel("Password").fill("upright-demo");
    await press(page, "Sign in");
    await press(page, "Feedback Control");
    return page;
  };
  const staff = await openCourse("instructor");
  await press(staff, "Settings");
  await staff.getByLabel("Show and set times in").selectOption("Europe/London");
  await press(staff, "Set time zone");
  await staff.goto(`${site.url}/assignments/1/policy`);
  await staff.getByLabel(/^Due/).fill("2025-03-29T17:00");
  await staff.getByLabel("Late penalty").fill("10");
  await staff.getByLabel("Attempt limit").fill("3");
  await press(staff, "Save policy");
  await staff.getByText("2025-03-29 17:00 GMT").waitFor();

  await staff.goto(`${site.url}/assignments/1/students/3`);
  await staff.getByLabel("Due").fill("2025-03-31T17:00");
  await staff.getByLabel("Reason for the extension").fill("The kit was broken");
  await press(staff, "Save extension");
  await staff.getByLabel("Final mark").fill("55");
  await staff.getByLabel("Reason for the override").fill("Shown in the lab");
  await press(staff, "Set mark");

  const student = await openCourse("student-01");
  await student.goto(`${site.url}/assignments/1`);
  await student.getByText("2025-03-31 17:00 BST").waitFor();
  await student.getByText(/Your mark: 55 \//).waitFor();
  await student.getByLabel("Or a log you sent before").selectOption({ index: 1 });
  await press(student, "Check my log");
  await student.getByText("readable, complete and from your own firmware").waitFor();
  await student.getByText("1 of 3", { exact: true }).waitFor();
  assert.deepEqual(site.violations, []);
});

test("one form moves one section's deadline, and the dashboards follow", async (t) => {
  const site = await startSite(t, ["demo", "--port=0"]);
  const staff = await site.visit(`${site.url}/courses/1/people`, { javaScriptEnabled: true });
  await signIn(staff, "instructor");
  const rows = [1, 2, 3, 4, 5, 6].map((number) => `student-0${number},${number === 4 ? "B" : "A"}\n`);
  const buffer = Buffer.from(`login,section\n${rows.join("")}`);
  await staff.getByLabel("Roster file").setInputFiles({ name: "roster.csv", mimeType: "text/csv", buffer });
  await press(staff, "Preview");
  await staff.getByRole("button", { name: /^Apply/ }).click();

  await press(staff, "Dashboard");
  const firstLab = staff.locator("#labs tbody tr").first();
  const title = await firstLab.getByRole("rowheader").innerText();
  await firstLab.locator(".when a").click();
  await staff.getByLabel("Due for section B").fill("2025-03-29T17:00");
  // Leaving by mistake asks first, and loses nothing.
  const asked = staff.waitForEvent("dialog").then((dialog) => dialog.dismiss());
  await staff.getByRole("link", { name: "Extensions" }).click({ noWaitAfter: true });
  await asked;
  await press(staff, "Save policy");
  await staff.getByText("Saved.").waitFor();

  await press(staff, "Dashboard");
  await staff.getByText("B: 2025-03-29 17:00 UTC").waitFor();
  await press(staff, "Missing");
  assert.equal(await staff.locator("#labs tbody th").last().innerText(), title);
  await staff.locator("[data-label=Missing] a").click();
  await staff.getByText("1 of 6 students").waitFor();
  await press(staff, "Student 04");
  await staff.locator("#term tr", { hasText: "2025-03-29 17:00 UTC" }).getByText("Missing").waitFor();

  for (const [login, overdue] of [["student-04", 1], ["student-05", 0]]) {
    const student = await site.visit(`${site.url}/courses/1`);
    await signIn(student, login);
    assert.equal(await student.locator("#to-do").getByText("Overdue").count(), overdue);
    assert.equal(await student.locator("#term").getByText("2025-03-29").count(), overdue);
  }

  await staff.goto(`${site.url}/assignments/1/statistics`);
  await staff.locator("#responses").getByText("Each of 2 runs", { exact: true }).waitFor();
  assert.deepEqual(site.violations, []);
});
