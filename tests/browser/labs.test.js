// Every built-in lab as a visitor to the demo meets it, and the answers form.

import assert from "node:assert/strict";
import { test } from "node:test";

import { download, press, startSite } from "./support.js";

/** @param {import("node:test").TestContext} t */
async function visitDemo(t) {
  const site = await startSite(t, ["demo", "--port=0"]);
  const page = await site.visit(site.url);
  await page.getByLabel("Login").fill("student-04");
  await page.getByLabel("Password").fill("upright-demo");
  await press(page, "Sign in");
  return { site, page };
}

test("each of the nine labs renders its maths and can be passed", async (t) => {
  const { site, page } = await visitDemo(t);
  for (let id = 1; id <= 9; id++) {
    await page.goto(`${site.url}/assignments/${id}`);
    await page.getByRole("link", { name: "Fill in the reference" }).click();
    await page.waitForURL(/reference=/);
    assert.doesNotMatch(await page.locator("main").innerText(), /[$\\]|\[\[|\*\*/);
    const widths = await page.locator(".brief img").evaluateAll((images) => Promise.all(images.map((image) => image.naturalWidth)));
    assert.ok(widths.length === 2 && widths.every((width) => width > 300), `lab ${id}: ${widths}`);
    await press(page, "Run and submit");
    const [score, maximum] = (await page.locator(".score").innerText()).split(" / ").map(Number);
    assert.ok(score >= 0.9 * maximum, `lab ${id}: ${score} of ${maximum}`);
    assert.match(await page.locator(".summary").innerText(), /Verified/);
    assert.doesNotMatch(await page.locator("main").innerText(), /[$\\]/);
  }
  assert.deepEqual(site.violations, []);
});

test("a student mends a bad number and changes answers without uploading again", async (t) => {
  const { site, page } = await visitDemo(t);
  await page.goto(`${site.url}/assignments/2`);
  const answer = page.locator(".question input").first();
  await answer.fill("7");
  await answer.press("Enter");
  await page.getByText("Your answers are saved").waitFor();

  const log = await download(page, "Run and download the log");
  await page.getByLabel("Log file").setInputFiles(log.path);
  await answer.fill("1,234");
  await press(page, "Hand in");
  await page.locator(".question").getByText("thousands comma").waitFor();
  await answer.fill("1.234");
  await press(page, "Hand in");
  await page.getByRole("cell", { name: "1.234" }).waitFor();

  await press(page, "Change answers for this log");
  await answer.fill("4.321");
  await press(page, "Hand in");
  await page.getByRole("cell", { name: "4.321" }).waitFor();
});
