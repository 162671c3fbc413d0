// Nothing that a student types is lost, and no attempt is spent by accident.

import assert from "node:assert/strict";
import { test } from "node:test";

import { press, signIn, startSite } from "./support.js";

test("a student's work on a lab", async (suite) => {
  const site = await startSite(suite, ["demo", "--port=0"]);

  /** Each case has a lab of its own. */
  async function open(t, id, javaScriptEnabled = true) {
    const first = await site.visit(site.url);
    await signIn(first, "student-04");
    const context = await first.context().browser().newContext({ javaScriptEnabled, storageState: await first.context().storageState() });
    t.after(() => Promise.all([context.close(), first.close()]));
    const url = `${site.url}/assignments/${id}`;
    const tab = async () => {
      const page = await context.newPage();
      await page.goto(url);
      return page;
    };
    const saved = async () => {
      await first.goto(url);
      return first.locator(".question input").evaluateAll((fields) => fields.map((field) => field.value));
    };
    const attempts = async () => {
      await first.goto(url);
      return Number(await first.getByRole("row", { name: "Attempts used" }).getByRole("cell").innerText().then(parseInt));
    };
    return { page: await tab(), tab, url, saved, attempts };
  }
  const box = (page, place) => page.locator(".question input").nth(place);

  for (const [id, hasScripts] of [[2, true], [3, false]]) {
    await suite.test(`a second tab erases nothing, ${hasScripts ? "with" : "without"} scripts`, async (t) => {
      const { page, tab, saved } = await open(t, id, hasScripts);
      const second = await tab();
      await box(page, 0).fill("0,25");
      await press(page, "Save answers");
      await page.getByText("Read as 0.25").waitFor();
      await box(second, 1).fill("1.5");
      await press(second, "Save answers");
      await second.getByText("2 of").first().waitFor();
      assert.deepEqual((await saved()).slice(0, 3), ["0,25", "1.5", ""]);
      assert.equal(await box(second, 0).inputValue(), "0,25");
    });

    await suite.test(`going back after saving sends no form again, ${hasScripts ? "with" : "without"} scripts`, async (t) => {
      const { page } = await open(t, id, hasScripts);
      await box(page, 2).fill("0.6");
      await press(page, "Save answers");
      await page.getByRole("status").getByText("Your answers are saved").waitFor();
      await press(page, "Courses");
      await page.waitForURL(`${site.url}/`);
      const back = await page.goBack();
      assert.equal(back.request().method(), "GET");
      assert.equal((await page.reload()).request().method(), "GET");
      assert.equal(await box(page, 2).inputValue(), "0.6");
    });
  }

  await suite.test("an answer is saved as it is typed, and on leaving at once", async (t) => {
    const { page, tab, saved } = await open(t, 4);
    await box(page, 0).pressSequentially("-4+8i");
    await page.getByText("Read as -4 ± 8j").waitFor();
    await box(page, 1).pressSequentially("1.2");
    await page.goto("about:blank");
    for (let tries = 0; (await saved())[1] !== "1.2"; tries++) assert.ok(tries < 500, "the answer never arrived");
    assert.equal(await box(await tab(), 1).inputValue(), "1.2");
  });

  await suite.test("an answer typed without a connection waits in the browser", async (t) => {
    const { page, tab, saved } = await open(t, 5);
    // A route would miss the last try, which the browser makes after the page has gone.
    await page.evaluate(() => {
      globalThis.fetch = () => Promise.reject(new TypeError("Failed to fetch"));
    });
    await box(page, 1).fill("3");
    await page.getByText("Your latest answers are not saved yet").waitFor();
    await page.goto("about:blank");
    assert.equal((await saved())[1], "");
    await (await tab()).getByText("Read as 3").waitFor();
    assert.equal((await saved())[1], "3");
  });

  await suite.test("Enter in the gains box runs the kit, uses no attempt, and never says to let go", async (t) => {
    const { page, url, attempts } = await open(t, 8);
    await page.addInitScript(() => {
      globalThis.said = "";
      new MutationObserver(() => (globalThis.said += document.getElementById("prompt")?.textContent)).observe(document, { childList: true, subtree: true });
    });
    await press(page, "Fill in the reference gains");
    await page.waitForURL(/reference=/);
    const gains = page.getByLabel("Gains for the virtual kit");
    await gains.fill(`K = array([[${await gains.inputValue()}]])`);
    await page.locator("#virtual-echo").getByText("Read as").waitFor();
    await page.goto(url);
    await gains.press("Enter");
    await page.getByText("Your controller is in charge.").waitFor();
    await press(page, "Skip to the end");
    await page.getByText("The run is complete").first().waitFor();
    const said = await page.evaluate(() => globalThis.said);
    assert.match(said, /Releasing the pendulum/);
    assert.doesNotMatch(said, /let go|do not touch|keep clear/i);
    await page.getByRole("textbox", { name: "Gains" }).press("Enter");
    await page.getByRole("button", { name: "Stop" }).waitFor();
    assert.equal(await attempts(), 0);
  });

  await suite.test("without scripts, Enter in the gains box runs the kit too", async (t) => {
    const { page, attempts } = await open(t, 7, false);
    await page.getByLabel("Gains for the virtual kit").fill("1000 40 190");
    const [log] = await Promise.all([page.waitForEvent("download"), page.getByLabel("Gains for the virtual kit").press("Enter")]);
    assert.match(log.suggestedFilename(), /\.log$/);
    assert.equal(await attempts(), 0);
  });

  await suite.test("the live bench asks before it spends an attempt on blank answers", async (t) => {
    const { page, url, attempts } = await open(t, 9);
    await page.goto(`${url}/bench`);
    await press(page, "Fill in the reference gains");
    await press(page, "Run the virtual kit");
    await press(page, "Skip to the end");
    await press(page, "Submit");
    await page.getByRole("dialog", { name: "3 questions have no answer" }).press("Escape");
    await press(page, "Submit");
    await press(page, "Answer them first");
    await page.getByText("A log is saved, but not handed in").waitFor();
    assert.equal(await attempts(), 0);

    const [last, handIn] = await Promise.all([box(page, 2), page.getByRole("button", { name: "Hand in" })].map((it) => it.boundingBox()));
    assert.ok(handIn.y > last.y && Math.abs(handIn.x - last.x) < 50, "Hand in is under the questions");
    await box(page, 0).fill("2.5");
    await press(page, "Hand in");
    await page.getByRole("cell", { name: "2.5", exact: true }).waitFor();
    assert.equal(await attempts(), 1);
  });

  await suite.test("the page asks before new answers replace ones that wait for their check", async (t) => {
    const { page, url, attempts } = await open(t, 2);
    const asked = [];
    page.on("dialog", (dialog) => asked.push(dialog.message()) && dialog.dismiss());
    for (const guess of ["11", "12", "13", "14"]) {
      await box(page, 0).fill(guess);
      await press(page, "Run and submit");
      await page.locator(".score").waitFor();
      await page.goto(url);
    }
    await box(page, 0).fill("15");
    await Promise.all([page.waitForEvent("dialog"), press(page, "Run and submit")]);
    assert.match(asked.join("|"), /^[^|]*will take their place[^|]*$/);
    assert.equal(await attempts(), 4);
  });

  await suite.test("on a phone the deadline comes first, and then the state of each part", async (t) => {
    const { page } = await open(t, 6);
    await page.setViewportSize({ width: 375, height: 700 });
    const places = [page.getByRole("row", { name: /^Due/ }), page.locator("#parts"), page.locator(".path")];
    const [due, parts, path] = await Promise.all(places.map(async (place) => (await place.boundingBox()).y));
    assert.ok(due < 350 && due < parts && parts < path, `${due}, ${parts}, ${path}`);
  });

  assert.deepEqual(site.violations, []);
});
