// The 3D view of the kit, and the replay of a graded run.

import assert from "node:assert/strict";
import { test } from "node:test";

import { joints, poseOf } from "../../web/static/kit/model.js";
import { Attitude } from "../../web/static/viewer/attitude.js";
import { press, signIn, startSite } from "./support.js";

test("a pendulum trails the arm's first move, whichever way its encoder counts", () => {
  for (const counts of [20, -20]) {
    const attitude = new Attitude();
    attitude.add({ rotor: 0, counts: 0 });
    attitude.add({ rotor: 40, counts });
    const { pivot, tip } = joints(attitude.pose);
    assert.ok(pivot[1] > 0 && tip[1] < pivot[1] && tip[2] < pivot[2]);
  }
  const { pivot, tip } = joints(poseOf(0, 5, true));
  assert.ok(tip[1] < pivot[1] && tip[2] > pivot[2], "as the briefs draw a positive angle from upright");
});

test("the replay", async (suite) => {
  const site = await startSite(suite, ["demo", "--port=0"]);
  async function open(t, path, reducedMotion) {
    const page = await site.visit(site.url + path, { javaScriptEnabled: true, reducedMotion });
    t.after(() => page.close());
    await signIn(page, "student-01");
    return { page, picture: () => page.locator(".kit-view").evaluate((canvas) => canvas.toDataURL()) };
  }

  await suite.test("plays once it is in view, and pauses", async (t) => {
    const { page, picture } = await open(t, "/submissions/1", "no-preference");
    await press(page, "Watch the replay");
    await page.locator("#replay-readout").getByText(/^[1-9].* s: rotor/).waitFor();
    await press(page, "Pause");
    const still = await picture();
    await page.waitForTimeout(200);
    assert.ok(still === (await picture()));
    await page.locator(".kit-view").press("ArrowLeft");
    assert.ok(still !== (await picture()));
  });

  await suite.test("waits for a click under reduced motion, and shares its clock with the plots", async (t) => {
    const { page, picture } = await open(t, "/submissions/1", "reduce");
    await press(page, "Watch the replay");
    await page.waitForTimeout(500);
    assert.equal(await page.locator("#scrubber").inputValue(), "0");

    const log = await (await page.request.get(`${site.url}/submissions/1/log`)).text();
    const rows = log.slice(log.indexOf("# phase control")).match(/^\d.*/gm);
    const rotorAt10 = (rows[2500].split("\t")[3] * 360) / 3200;
    const atStart = await picture();
    await page.locator("#scrubber").fill("10");
    const [, shown] = /^10.00 s: rotor (\S+)°/.exec(await page.locator("#replay-readout").innerText());
    assert.ok(Math.abs(shown - rotorAt10) < 0.3 && rotorAt10 > 10, `${shown} and ${rotorAt10}`);
    const withGhost = await picture();
    await page.getByLabel("Show the simulation as a ghost").uncheck();
    assert.equal(new Set([atStart, withGhost, await picture()]).size, 3);

    const figure = page.locator(".replayed").first();
    const middleOf = async (part) => part.boundingBox().then(({ x, y, width, height }) => [x + width / 2, y + height / 2]);
    const tick = (label) => figure.locator('.plot-tick[text-anchor="middle"]').getByText(label, { exact: true });
    await figure.scrollIntoViewIfNeeded();
    const [x, y] = await middleOf(figure.locator(".replay-cursor"));
    assert.ok(Math.abs(x - (await middleOf(tick("10")))[0]) < 2);
    await page.mouse.click((await middleOf(tick("20")))[0], y);
    assert.ok(Math.abs((await page.locator("#scrubber").inputValue()) - 20) < 0.3);
    await figure.locator("svg.plot").press("+");
    assert.ok(Math.abs((await middleOf(figure.locator(".replay-cursor")))[0] - (await middleOf(tick("20")))[0]) < 4);
  });

  await suite.test("on the live bench, stands still under reduced motion until asked", async (t) => {
    const { page, picture } = await open(t, "/assignments/2/bench", "reduce");
    await press(page, "Run the virtual kit");
    await page.getByRole("button", { name: "Stop" }).waitFor();
    await page.getByText("Measuring the kit").waitFor();
    const still = await picture();
    await press(page, "Skip ahead 10 s");
    await page.getByText("The rotor follows").waitFor();
    assert.ok(still === (await picture()));
    await page.getByLabel("Move the picture during a run").check();
    await page.waitForFunction((before) => document.querySelector(".kit-view").toDataURL() !== before, still);
  });

  assert.deepEqual(site.violations, []);
});
