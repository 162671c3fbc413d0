// An instructor weights the course, fills in an LMS's file, and makes an API token.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { download, press, startSite } from "./support.js";

test("the total on the screen goes into the instructor's own file", async (t) => {
  const site = await startSite(t, ["demo", "--port=0"]);
  const page = await site.visit(`${site.url}/courses/1/gradebook`);
  await page.locator("[name=login]").last().fill("instructor");
  await page.locator("[name=password]").last().fill("upright-demo");
  await press(page, "Sign in");

  await page.locator("[name='weight.1']").fill("12");
  await press(page, "Save weights");
  await page.getByLabel("Search").fill("student-01");
  await press(page, "Filter");
  await page.getByText("1 of 6 students").waitFor();
  const total = await page.locator(".gradebook tbody td").last().innerText();
  assert.ok(Number(total) > 50);

  const buffer = Buffer.from("Username,Course\nstudent-01,\n");
  await page.getByLabel("Exported gradebook").setInputFiles({ name: "lms.csv", mimeType: "text/csv", buffer });
  await press(page, "Choose columns");
  await page.getByLabel("Column for Weighted total").selectOption("Course");
  await press(page, "Download the filled file");
  await page.getByText("What is the maximum of “Course”").waitFor();
  await page.getByLabel("Maximum for Weighted total").fill("100");
  const file = await download(page, "Download the filled file");
  assert.equal(readFileSync(file.path, "utf8"), `Username,Course\nstudent-01,${total}\n`);

  await press(page, "API tokens");
  await page.getByLabel("What it is for").fill("Script");
  await press(page, "Make token");
  assert.match(await page.getByLabel("Your new token").inputValue(), /^upright_/);
  await press(page, "Revoke");
  await page.getByText("You have no tokens").waitFor();
  assert.deepEqual(site.violations, []);
});
