// An instructor edits a copy of a lab, previews it, checks its fairness and publishes it.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";

import { download, press, startSite } from "./support.js";

test("an instructor adapts a lab without JavaScript", async (t) => {
  const site = await startSite(t, ["demo", "--port=0"]);
  const page = await site.visit(`${site.url}/login`);
  /** Keeps a picture of the page if SCREENSHOTS names a folder. @param {string} name */
  const picture = async (name) => {
    const folder = process.env.SCREENSHOTS;
    if (folder) await page.screenshot({ path: path.join(folder, `${name}.png`), fullPage: true });
  };
  await page.locator("[name=login]").fill("instructor");
  await page.locator("[name=password]").fill("upright-demo");
  await page.locator("[name=password]").press("Enter");
  await page.locator('a[href="/courses/1"]').click();
  await page.locator("[name=lab]").selectOption("suspended-dual-pid");
  await picture("course");
  await press(page, "Create draft");
  await press(page, "Edit");

  await page.getByLabel("Title", { exact: true }).fill("Two loops");
  await page.getByLabel("Quality factor Q").fill("5000");
  await press(page, "Save");
  assert.match(await page.getByRole("alert").innerText(), /line \d+: q: must be from 1 to 1000/);
  await picture("form");
  await press(page, "Edit as text");
  await page.locator("mark").waitFor();
  await picture("text");
  const settings = page.getByLabel("assignment.toml", { exact: true });
  await settings.fill((await settings.inputValue()).replace("q = 5000", "q = 12"));
  await press(page, "Save");
  assert.equal(await page.getByRole("status").innerText(), "Saved.");
  assert.equal((await download(page, "both as a zip")).name, "suspended-dual-pid.zip");

  await press(page, "Preview");
  await page.getByLabel("Student").selectOption({ index: 1 });
  await press(page, "Show");
  await page.getByRole("heading", { name: "Reference gains" }).waitFor();
  await picture("preview");
  await press(page, "Fairness");
  await press(page, "Run the report");
  await page.getByRole("heading", { name: "Each variant" }).waitFor();
  await picture("fairness");
  await press(page, "Two loops");
  await page.getByText("Students covered").waitFor();
  await picture("publishing");
  await press(page, "Publish");
  await page.getByRole("heading", { name: "Published" }).waitFor();
  assert.deepEqual(site.violations, []);
});
