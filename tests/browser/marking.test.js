// A report, a regrade request, a bulk regrade and a copy, in a real browser against the real server.

import assert from "node:assert/strict";
import { test } from "node:test";

import { download, press, startSite } from "./support.js";

test("staff mark a report, answer a request, regrade and copy the course", async (t) => {
  const site = await startSite(t, ["demo", "--port=0"]);
  /** @param {string} login @param {string} path */
  async function enter(login, path) {
    const page = await site.visit(site.url + path);
    await page.getByLabel("Login").fill(login);
    await page.getByLabel("Password").fill("upright-demo");
    await press(page, "Sign in");
    await page.waitForURL(site.url + path);
    return page;
  }
  const staff = await enter("instructor", "/assignments/1/marks");
  await press(staff, "Reports");
  await staff.getByLabel("One item a line").fill("Plots: 10\nDiscussion: 5");
  await press(staff, "Save the rubric");

  const student = await enter("student-01", "/assignments/1");
  const buffer = await student.pdf();
  await press(student, "Report (15 points)");
  await student.getByLabel("A PDF").setInputFiles({ name: "lab.pdf", mimeType: "application/pdf", buffer });
  await press(student, "Upload the report");
  await student.getByRole("link", { name: "lab.pdf" }).waitFor();

  await staff.reload();
  await press(staff, "Mark the next");
  assert.equal((await download(staff, "Download the PDF")).name, "report-1-student-01.pdf");
  await staff.getByLabel("Points for Plots").fill("7.5");
  await staff.getByLabel("Comment on Plots").fill("Label the axes.");
  await staff.getByLabel("Points for Discussion").fill("5");
  await press(staff, "Save and go to the next");
  await staff.getByText("1 handed in, 0 to mark").waitFor();
  await student.reload();
  await student.getByText("Label the axes.").waitFor();

  await student.goto(`${site.url}/assignments/1`);
  await press(student, "Regrade request");
  await student.getByLabel("Which part").fill("The axes have labels.");
  await press(student, "Send");
  await press(staff, "Regrade");
  await press(staff, "Start a regrade");
  await press(staff, "Apply the regrade");

  await press(staff, "Feedback Control");
  await press(staff, "Regrade requests");
  await press(staff, "Student 01");
  await staff.getByLabel("Reply").fill("They lack units.");
  await press(staff, "Send and resolve");
  await press(staff, "Feedback Control");
  await press(staff, "Audit log");
  await staff.getByRole("cell", { name: "They lack units." }).waitFor();

  await press(staff, "Feedback Control");
  await press(staff, "Copy to a new term");
  await staff.getByLabel("Term").fill("Next term");
  await press(staff, "Copy the course");
  await staff.getByRole("heading", { name: "Feedback Control Next term" }).waitFor();
  assert.deepEqual(site.violations, []);
});
