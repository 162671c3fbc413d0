// Takes the README's pictures from the demo. After `cargo build`: node scripts/screenshots.js

import { fileURLToPath } from "node:url";

import { press, signIn, startSite } from "../tests/browser/support.js";

/** @param {import("playwright-core").Page} page @param {string} name @param {string} top what to scroll to */
async function save(page, name, top = "body") {
  await page.locator(top).evaluate((part) => scrollBy(0, part.getBoundingClientRect().top - 16));
  await page.screenshot({ path: fileURLToPath(new URL(`../docs/images/${name}.png`, import.meta.url)) });
}

/** @type {(() => unknown)[]} */
const cleanups = [];
try {
  const ending = { after: (cleanup) => cleanups.push(cleanup) };
  const site = await startSite(ending, ["demo", "--port=0"], { fullClass: true });
  const viewport = { width: 1200, height: 800 };
  const staff = await site.visit(`${site.url}/courses/1`, { javaScriptEnabled: true, viewport });
  await signIn(staff, "instructor");
  await save(staff, "dashboard");
  const page = await site.visit(`${site.url}/assignments/4`, { javaScriptEnabled: true, viewport });
  await signIn(page, "student-04");
  await save(page, "lab");
  await page.goto(`${site.url}/assignments/8`);
  await press(page, "Fill in the reference gains");
  await page.waitForURL(/reference=/);
  await press(page, "Run and submit");
  await press(page, "Watch the replay");
  await page.locator("#scrubber").fill("20.7");
  for (let turn = 0; turn < 5; turn++) await page.locator(".kit-view").press("ArrowRight");
  await page.locator(".kit-view").blur();
  await page.setViewportSize({ width: 1200, height: 940 });
  await save(page, "replay", "#replay");
  await page.setViewportSize(viewport);
  await page.goto(`${site.url}/assignments/4/bench`);
  await press(page, "Fill in the reference gains");
  await press(page, "Run the virtual kit");
  await press(page, "Skip to the end");
  await page.getByRole("button", { name: "Save the log" }).waitFor();
  await save(page, "bench");
} finally {
  for (const cleanup of cleanups.reverse()) await cleanup();
}
