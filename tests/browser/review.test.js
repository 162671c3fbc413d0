// Staff review a held submission, in a real browser against the real server.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";

import { UPRIGHT, download, press, startSite } from "./support.js";

test("staff read the evidence, run a spot check, decide and print", async (t) => {
  const site = await startSite(t, ["demo", "--port=0"]);
  const page = await site.visit(site.url);
  await page.getByLabel("Login").fill("assistant");
  await page.getByLabel("Password").fill("upright-demo");
  await press(page, "Sign in");
  await press(page, "Feedback Control");
  await press(page, "Review 2 waiting");
  await press(page, "Review the run of Student 03");
  await page.getByText("The two files are identical").waitFor();
  assert.equal(await page.locator("figure > svg").count(), 2);

  await press(page, "Issue a fresh image");
  const image = await download(page, "Download image 1");
  const gains = await page.getByRole("row", { name: /^Gains/ }).getByRole("cell").innerText();
  const buffer = execFileSync(UPRIGHT, ["kit", image.path, `--gains=${gains}`], { maxBuffer: Infinity });
  await page.getByLabel("Log from image 1").setInputFiles({ name: "supervised.log", mimeType: "text/plain", buffer });
  await press(page, "Upload the log");
  await page.getByText("verified against the fresh key").waitFor();

  await page.getByLabel("Note").fill("The file is a classmate's.");
  await press(page, "Uphold: it does not count");
  await page.getByRole("link", { name: "Review (1 waiting)" }).waitFor();
  await press(page, "Print view");
  await page.getByRole("heading", { name: "Decisions by staff" }).waitFor();
  await page.emulateMedia({ media: "print" });
  assert.match(await page.locator("main").innerText(), /In force[^]*The file is a classmate's/);
  assert.equal(await page.getByRole("button", { name: "Sign out" }).isVisible(), false);
  assert.deepEqual(site.violations, []);
});
