// An instructor adapts a lab or writes a new one, and publishes it. A student answers it.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";

import axe from "axe-core";

import { download, press, signIn, startSite } from "./support.js";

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
  assert.match(await page.getByRole("alert").innerText(), /Nominal kit, “Quality factor Q”: must be from 1 to 1000/);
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
  await page.getByRole("heading", { name: "Publish this draft" }).waitFor();
  await press(page, "Publish");
  await page.getByRole("heading", { name: "Published" }).waitFor();
  assert.deepEqual(site.violations, []);
});

/**
 * Checks the page with axe, wide and narrow, and that it shows nothing of the settings file.
 * @param {import("./support.js").Page} page @param {string} name
 */
async function look(page, name) {
  assert.doesNotMatch(await page.locator("main").innerText(), /toml|\[\[criteria|\[\[questions|\b[a-z]+_[a-z_]+\b/i, name);
  await page.evaluate(axe.source);
  for (const width of [390, 1280]) {
    await page.setViewportSize({ width, height: 800 });
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${name} fits ${width}`);
    const folder = process.env.SCREENSHOTS;
    if (folder) await page.screenshot({ path: path.join(folder, `${name}-${width}.png`), fullPage: true });
  }
  const faults = await page.evaluate(async () => (await globalThis.axe.run()).violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`));
  assert.deepEqual(faults, [], name);
}

test("an instructor writes and publishes a new lab without seeing TOML", async (t) => {
  const site = await startSite(t, ["demo", "--port=0"]);
  const page = await site.visit(`${site.url}/login`, { javaScriptEnabled: true });
  /** Clicks something that brings the page back. @param {string} name */
  const send = (name) => Promise.all([page.waitForEvent("load"), press(page, name)]);
  /** @param {string} name */
  const part = (name) => page.getByRole("group", { name });
  /** @param {"criterion" | "question"} what @param {string} label */
  const add = async (what, label) => {
    await page.getByLabel(`New ${what}`).selectOption({ label });
    await send(`Add ${what}`);
  };
  await signIn(page, "instructor");
  await page.goto(`${site.url}/courses/1`);
  await page.locator("[name=lab]").selectOption("pendulum-id");
  await page.locator("[name=accept_virtual]").check();
  await send("Create draft");
  await send("Edit");
  const lab = page.url().replace("/edit", "");

  await page.getByLabel("Title", { exact: true }).fill("Calming the swing");
  await page.getByLabel("Short name").fill("calming");
  await page.locator('[name="experiment.controller"]').selectOption({ label: "single PID" });
  await send("Start from this controller's built-in lab");
  await page.getByLabel("Brief", { exact: true }).fill("Stop the swing. Your rotor has $b = [[b]]$.");
  // The form is invalid from here until the last save.
  await page.getByLabel("Quality factor Q").fill("5000");
  await send("Remove criterion 2");
  await send("Remove question 3");
  await send("Remove question 1");
  await add("criterion", "Gain margin");
  assert.equal(await part("Criterion 7: Gain margin").getByLabel("At least (dB)").inputValue(), "6");
  await part("Criterion 7").getByText("Your own name and advice").click();
  await part("Criterion 7").getByLabel("Name that students see").fill("Room for error");

  await add("question", "Short text, marked by staff");
  await page.locator("textarea:focus").fill("Why did it ring?\n\nAnswer in two sentences.");
  await add("question", "Multiple choice");
  await page.locator("textarea:focus").fill("Which gain adds phase lead?");
  for (const [place, text] of ["The integral gain", "The derivative gain, $K_d$", "A slip"].entries()) {
    await page.getByRole("textbox", { name: `Choice ${place + 1}` }).fill(text);
  }
  await send("Remove choice 3");
  await send("Move up: question 3");
  await part("Question 2: Multiple choice").getByLabel("Points").fill("2.5");
  assert.equal(await page.locator("#total").innerText(), "80.5");

  await Promise.all([page.waitForEvent("load"), part("Question 2").getByLabel("Points").press("Enter")]);
  assert.equal(await page.getByRole("alert").innerText(), "Not saved. Nominal kit, “Quality factor Q”: must be from 1 to 1000.");
  await page.locator("[aria-invalid]:focus").fill("12");
  await send("Save");
  assert.match(await page.getByRole("alert").innerText(), /Question 2 \(Multiple choice\), “Right choice”: say which/);
  await look(page, "editor");
  await page.getByLabel("Choice 2 is right").check();
  await send("Save");
  await page.getByText("Saved.", { exact: true }).waitFor();
  await send("Calming the swing");
  await press(page, "Publish");
  await page.getByRole("heading", { name: "Publish this draft" }).waitFor();
  await press(page, "Publish");
  await page.getByRole("heading", { name: "Published" }).waitFor();

  const student = await site.visit(`${site.url}/login`, { javaScriptEnabled: true });
  await signIn(student, "student-01");
  await student.goto(lab);
  await student.getByRole("cell", { name: "Room for error" }).waitFor();
  const state = (/** @type {string} */ text) => student.locator("#answers-state", { hasText: text }).waitFor();
  await student.getByLabel("The integral gain").check();
  await state("1 of 3 saved");
  await student.getByLabel("No answer").check();
  await state("0 of 3 answered");
  await student.getByLabel("The derivative gain").check();
  const words = student.getByRole("textbox", { name: "Why did it ring?" });
  await words.fill("Its poles were near the axis.\nMore derivative gain moved them.");
  await state("2 of 3 saved");
  await student.reload();
  assert.ok(await student.getByLabel("The derivative gain").isChecked());
  assert.equal(await words.inputValue(), "Its poles were near the axis.\nMore derivative gain moved them.");
  await press(student, "Fill in the reference gains");
  await student.waitForURL(/reference=true/);
  await press(student, "Run and submit");
  await student.locator("tr", { hasText: "Which gain adds phase lead?" }).getByText("2.5 / 2.5").waitFor();

  await page.goto(`${lab}/short-answers`);
  await page.getByLabel("Points of 5").fill("4");
  await page.getByLabel("Comment").fill("Say which poles.");
  await look(page, "marking");
  await send("Save markings");
  await page.getByText("One marking was saved.").waitFor();
  await student.goto(lab);
  await student.getByText("Say which poles.").waitFor();
  await student.getByText("79.5 / 80.5").waitFor();
  await look(student, "answered");
  assert.deepEqual(site.violations, []);
});
