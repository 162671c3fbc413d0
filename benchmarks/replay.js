// Plays the replay of a demo run in Chromium, and reports its frame rate. See docs/benchmarks.md.

/* global requestAnimationFrame */

import { press, signIn, startSite } from "../tests/browser/support.js";

const SECONDS = 20;
const FRAME_MS = 1000 / 60;
const LEAST_FRAMES_PER_S = 59;
const SCREENS = [
  { name: "Laptop", viewport: { width: 1440, height: 900 }, deviceScaleFactor: 1 },
  { name: "Phone", viewport: { width: 390, height: 844 }, deviceScaleFactor: 2 },
];

/** Runs in the page: notes when each of the replay's own frames began, and how long its script took.
 * @param {number} seconds @returns {Promise<number[][]>} */
async function timeFrames(seconds) {
  const [request, frames] = [requestAnimationFrame, []];
  globalThis.requestAnimationFrame = (draw) =>
    request((nowMs) => {
      const beganMs = performance.now();
      draw(nowMs);
      frames.push([nowMs, performance.now() - beganMs]);
    });
  await new Promise((resume) => setTimeout(resume, 1000 * seconds));
  return frames;
}

/** @type {(() => unknown)[]} */
const endings = [];
try {
  const site = await startSite({ after: (ending) => endings.unshift(ending) }, ["demo", "--port=0"]);
  for (const { name, ...screen } of SCREENS) {
    const page = await site.visit(`${site.url}/submissions/1`, { javaScriptEnabled: true, ...screen });
    await signIn(page, "student-01");
    await press(page, "Watch the replay");
    await page.getByRole("button", { name: "Pause" }).waitFor();
    const frames = await page.evaluate(timeFrames, SECONDS);
    await page.close();
    const perSecond = frames.length / SECONDS;
    const late = frames.filter(([atMs], k) => k > 0 && atMs - frames[k - 1][0] > 1.5 * FRAME_MS).length;
    const costs = frames.map(([, ms]) => ms).sort((a, b) => a - b);
    const [median, worst] = [0.5, 0.99].map((share) => costs[Math.floor(share * costs.length)].toFixed(1));
    const isMet = perSecond >= LEAST_FRAMES_PER_S;
    console.log(
      `${isMet ? "met   " : "MISSED"} ${name}: ${perSecond.toFixed(1)} frames a second, ${late} of ${frames.length} late. ` +
        `Script a frame: median ${median} ms, 99th percentile ${worst} ms`,
    );
    if (!isMet) process.exitCode = 1;
  }
} finally {
  for (const ending of endings) await ending();
}
