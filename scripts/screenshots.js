// Takes the README's pictures from the demo. After `cargo build`: node scripts/screenshots.js

import { fileURLToPath } from "node:url";

import { press, signIn, startSite } from "../tests/browser/support.js";

/** @param {import("playwright-core").Page} page @param {string} name */
async function save(page, name) {
  await page.evaluate(() => scrollTo(0, 0));
  await page.screenshot({ path: fileURLToPath(new URL(`../docs/images/${name}.png`, import.meta.url)) });
}

/** @type {(() => unknown)[]} */
const cleanups = [];
try {
  const site = await startSite({ after: (cleanup) => cleanups.push(cleanup) }, ["demo", "--port=0"]);
  const viewport = { width: 1200, height: 800 };
  const page = await site.visit(`${site.url}/assignments/1`, { javaScriptEnabled: true, viewport });
  await signIn(page, "student-04");
  await press(page, "Fill in the reference gains");
  await save(page, "lab");
  await press(page, "Open the bench");
  await press(page, "Run the virtual kit");
  await press(page, "Skip to the end");
  await page.getByRole("button", { name: "Save the log" }).waitFor();
  await save(page, "bench");
} finally {
  for (const cleanup of cleanups.reverse()) await cleanup();
}
