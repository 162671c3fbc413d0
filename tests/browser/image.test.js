// The real image, from the site's download through the emulator to a mark.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";

import { UPRIGHT, download, press, signIn, startSite } from "./support.js";

const EMULATOR = path.join(path.dirname(UPRIGHT), "examples/run_image");
/** The demo's assignments. */
const [INVERTED_DUAL_PID, UNSTABLE_PLANT] = [6, 7];

test("a downloaded image runs in the emulator, and its log is verified", async (suite) => {
  if (!existsSync(EMULATOR)) throw new Error(`${EMULATOR} is missing; run the emulator's tests first`);
  const site = await startSite(suite, ["demo", "--port=0"]);
  const page = await site.visit(site.url);
  await signIn(page, "student-04");

  const starts = [
    { name: "lifted by a slow hand", id: INVERTED_DUAL_PID, mode: "r", hold: ["3.6"], unused: "swing-up" },
    { name: "swung up with no hand", id: UNSTABLE_PLANT, mode: "u", hold: [], unused: "lift" },
  ];
  for (const { name, id, mode, hold, unused } of starts) {
    await suite.test(name, async () => {
      await page.goto(`${site.url}/assignments/${id}`);
      await page.getByRole("link", { name: "Fill in the reference" }).click();
      await page.waitForURL(/reference=/);
      const baked = page.getByLabel("Gains to build in");
      const gains = await baked.inputValue();
      await baked.fill("");
      const image = await download(page, "Download firmware");

      const options = { encoding: "buffer", maxBuffer: 1 << 24 };
      const { stdout } = await promisify(execFile)(EMULATOR, [image.path, `${mode};${gains};`, ...hold], options);
      const log = stdout.toString("latin1");
      assert.match(log, /kit=physical [^]*mode=inverted [^]*# stop complete/);
      assert.ok(!log.includes(`# phase ${unused}`));

      await page.getByLabel("Log file").setInputFiles({ name: "run.log", mimeType: "text/plain", buffer: stdout });
      await press(page, "Hand in");
      assert.equal(await page.locator(".score").innerText(), "100 / 100");
      assert.match(await page.locator(".summary").innerText(), /Verified/);
    });
  }
});
