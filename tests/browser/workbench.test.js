// The design tool and the result page, with JavaScript and without.

import assert from "node:assert/strict";
import { test } from "node:test";

import { press, startSite } from "./support.js";

/** @typedef {import("playwright-core").Page} Page */

/** The same signed-in student in two browsers. @param {import("node:test").TestContext} t */
async function visitDemo(t) {
  const site = await startSite(t, ["demo", "--port=0"]);
  const plain = await site.visit(site.url);
  await plain.getByLabel("Login").fill("student-04");
  await plain.getByLabel("Password").fill("upright-demo");
  await press(plain, "Sign in");
  const storageState = await plain.context().storageState();
  const page = await plain.context().browser().newPage({ storageState, hasTouch: true });
  return { site, plain, page };
}

/** The value that the x axis's ticks give to a plot's marker. @param {import("playwright-core").Locator} plot */
function markerByTicks(plot) {
  return plot.evaluate((svg) => {
    const ticks = [...svg.querySelectorAll('.plot-tick[text-anchor="middle"]')];
    const [a, b] = [ticks[0], ticks.at(-1)].map((tick) => [Number(tick.getAttribute("x")), Number(tick.textContent)]);
    const px = parseFloat(svg.querySelector(".plot-marker").getAttribute("d").slice(1));
    return { value: a[1] + ((px - a[0]) * (b[1] - a[1])) / (b[0] - a[0]), first: a[1], span: b[1] - a[1] };
  });
}

test("the design tool is a plain form, and live with a slow reply dropped", async (t) => {
  const { site, plain, page } = await visitDemo(t);
  await plain.goto(`${site.url}/assignments/1/workbench`);
  await plain.getByLabel("Rotor Kp").fill("2");
  await press(plain, "Analyse gains");
  await plain.getByText("Gains: 0, 0, 0, 2, 0, 0.").waitFor();

  await page.goto(plain.url());
  const field = page.getByRole("textbox", { name: "Rotor Kp" });
  const held = new Promise((resolve) => page.route(/g4=3&/, resolve));
  await field.fill("3");
  const slow = await held;
  await field.fill("4");
  await page.getByText("Gains: 0, 0, 0, 4, 0, 0.").waitFor();
  await slow.continue();
  await page.waitForTimeout(500);
  assert.match(await page.locator("#outcome").innerText(), /Gains: 0, 0, 0, 4,/);

  await page.getByRole("slider", { name: "Scale Rotor Kp" }).press("ArrowRight");
  await page.getByText("Gains: 0, 0, 0, 4.046, 0, 0.").waitFor();
  await field.fill("4x");
  await page.getByRole("status").getByText("Rotor Kp must be one number").waitFor();

  await page.getByLabel("Or paste all the gains").fill("K = 1.0e+02 * 2.0000 0 0.5000 0.0400 0.0100 0.0200");
  await press(page, "Use these");
  await page.getByText("Gains: 200, 0, 50, 4, 1, 2.").waitFor();
  await page.getByRole("slider", { name: "Scale the three pendulum gains together" }).press("End");
  await page.getByText("Gains: 632.46, 0, 158.11, 4, 1, 2.").waitFor();
});

test("a mark appears without a reload, and its plots zoom with true axes", async (t) => {
  const { site, plain, page } = await visitDemo(t);
  await plain.goto(`${site.url}/assignments/1`);
  await plain.getByRole("link", { name: "Fill in the reference" }).click();
  await plain.waitForURL(/reference=/);
  await press(plain, "Run and submit");
  await plain.locator(".score").waitFor();

  // Grading is too quick to catch waiting, so the first load is made to say that it is.
  const waiting = (await plain.content()).replace(/(<main[^>]*>).*<\/main>/s, '$1<p id="waiting"></p></main>');
  await page.route(plain.url(), (route) => route.fulfill({ contentType: "text/html", body: waiting }), { times: 1 });
  let loads = 0;
  page.on("request", (request) => (loads += Number(request.isNavigationRequest())));
  await page.goto(plain.url());
  await page.locator(".score").waitFor();
  assert.equal(loads, 1);

  const plot = page.locator("figure:not(.replayed) svg.plot").first();
  await plot.scrollIntoViewIfNeeded();
  const box = await plot.boundingBox();
  const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
  const touch = await page.context().newCDPSession(page);
  const pinch = async () => {
    for (const [type, apart] of [["touchStart", 20], ["touchMove", 40], ["touchMove", 60], ["touchEnd", 0]]) {
      const touchPoints = apart ? [{ x: x - apart, y }, { x: x + apart, y }] : [];
      await touch.send("Input.dispatchTouchEvent", { type, touchPoints });
    }
  };
  const whole = await markerByTicks(plot);
  for (const zoom of [() => plot.press("+"), () => page.mouse.dblclick(x, y), pinch]) {
    await zoom();
    const zoomed = await markerByTicks(plot);
    assert.ok(zoomed.span < whole.span && Math.abs(zoomed.value - whole.value) < 0.01, JSON.stringify(zoomed));
    await plot.press("0");
    assert.deepEqual(await markerByTicks(plot), whole);
  }
});
