// An instructor sets a deadline and a student meets its penalty, in a real browser.

import assert from "node:assert/strict";
import { test } from "node:test";

import { press, startSite } from "./support.js";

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
