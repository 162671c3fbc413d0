// An instructor imports a roster, then looks at the course as a student and comes back. They
// then drop a student, unpublish and publish a lab, and turn a notice off, all without scripts.

import assert from "node:assert/strict";
import { test } from "node:test";

import { press, startSite } from "./support.js";

test("an instructor previews a roster and views the course as a student", async (t) => {
  const site = await startSite(t, ["demo", "--port=0"]);
  const page = await site.visit(`${site.url}/courses/1/people`);
  await page.getByLabel("Login").fill("instructor");
  await page.getByLabel("Password").fill("upright-demo");
  await press(page, "Sign in");

  const buffer = Buffer.from("login,id,Group,Team,Room\nstudent-01,001,All,1,A\nstudent-07,007,All,2,B\n");
  const file = { name: "roster.csv", mimeType: "text/csv", buffer };
  await page.getByLabel("Roster file").setInputFiles(file);
  await press(page, "Preview");
  await page.getByText("Which column gives the group").waitFor();
  await page.getByLabel("Column for Group").selectOption("Team");
  await page.getByLabel("Column for Section").selectOption("Room");
  await press(page, "Update the preview");
  await page.getByText("section: B; group: 2").waitFor();
  await page.getByLabel("Drop the students").check();
  await press(page, "Apply");
  assert.match(await page.getByRole("status").innerText(), /enrolled: 1\..*Dropped: 5/);

  await press(page, "View as student-01");
  await page.getByText("You are viewing this course as Student 01").waitFor();
  await press(page, "Back to staff view");
  await press(page, "Restore student-02");
  assert.match(await page.getByRole("status").innerText(), /Student 02 now has the role Student/);

  await press(page, "Drop student-02");
  await page.getByRole("heading", { name: "Drop Student 02?" }).waitFor();
  await press(page, "Cancel");
  await press(page, "Drop student-02");
  await press(page, "Drop");
  assert.match(await page.getByRole("status").innerText(), /Student 02 is out of the course/);

  await page.goto(`${site.url}/assignments/2/publish`);
  await press(page, "Unpublish");
  await page.getByRole("heading", { name: "Publish this draft" }).waitFor();
  await press(page, "Publish");
  await page.waitForURL("**/assignments/2/marks");

  await press(page, "Notices");
  const reply = page.getByRole("group", { name: "A reply" }).getByLabel("On the site");
  await reply.uncheck();
  await press(page, "Save");
  await page.getByText("Your choices are saved").waitFor();
  assert.equal(await reply.isChecked(), false);
  assert.deepEqual(site.violations, []);
});
