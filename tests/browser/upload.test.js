// Handing in a log with JavaScript on: by drop, by keyboard, and when things go wrong.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { download, press, signIn, startSite } from "./support.js";

test("a dropped log survives a lost connection, a bad answer and being signed out", async (t) => {
  const site = await startSite(t, ["demo", "--port=0"]);
  const page = await site.visit(`${site.url}/assignments/1`, { javaScriptEnabled: true });
  await signIn(page, "student-04");
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  assert.equal(await page.evaluate(() => document.activeElement.tagName), "MAIN");

  await press(page, "Fill in the reference gains");
  const log = readFileSync((await download(page, "Run and download the log")).path, "utf8");
  const dataTransfer = await page.evaluateHandle((text) => {
    const dragged = new DataTransfer();
    dragged.items.add(new File([text], "run.log"));
    return dragged;
  }, log);
  await page.locator(".brief").dispatchEvent("drop", { dataTransfer });
  const chosenFile = () => page.getByLabel("Log file").evaluate((field) => field.files[0]?.name);
  assert.equal(await chosenFile(), "run.log");

  const cutOff = (route) => page.getByRole("progressbar").waitFor().then(() => route.abort());
  await page.route("**/submissions", cutOff, { times: 1 });
  await press(page, "Hand in");
  await page.getByText("The upload was not confirmed").waitFor();
  assert.equal(await chosenFile(), "run.log");

  const answer = page.locator(".question input").first();
  await answer.fill("1,234");
  await press(page, "Hand in");
  await page.locator("[aria-invalid]:focus").waitFor();
  assert.equal(await chosenFile(), "run.log");
  await answer.fill("1.234");

  await page.context().clearCookies();
  await press(page, "Hand in");
  const signInLink = page.locator("#upload-state").getByRole("link", { name: "Sign in from a new tab" });
  const [tab] = await Promise.all([page.waitForEvent("popup"), signInLink.click()]);
  await signIn(tab, "student-04");
  await press(page, "Hand in");
  await page.getByRole("cell", { name: "1.234" }).waitFor();
  assert.match(await page.locator(".summary").first().innerText(), /Verified/);
  assert.deepEqual(site.violations, []);
});

test("a script is fetched again only when it has changed", async (t) => {
  const site = await startSite(t, ["serve", "--listen=127.0.0.1:0"]);
  const address = `${site.url}/static/site/drop.js`;
  const { headers } = await fetch(address);
  assert.equal(headers.get("cache-control"), "no-cache");
  const status = async (tag) => (await fetch(address, { headers: { "if-none-match": tag } })).status;
  assert.equal(await status(headers.get("etag")), 304);
  assert.equal(await status('"older"'), 200);
  assert.equal((await fetch(`${site.url}/static/missing.js`)).status, 404);
});
