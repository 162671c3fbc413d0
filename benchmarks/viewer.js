// Feeds the live bench ten minutes of rows through a stand-in serial port, and reports what a frame
// costs and what memory the page holds. See docs/benchmarks.md.
//
//     node benchmarks/viewer.js [SPEED]    SPEED times faster than a kit; 10 unless given

/* global requestAnimationFrame */

import { readFileSync } from "node:fs";

import { download, press, startSite } from "../tests/browser/support.js";
import { installPort, signIn } from "../tests/browser/viewer-port.js";

const ROWS_PER_S = 250;
const ROWS = 600 * ROWS_PER_S;
const FRAME_BUDGET_MS = 1000 / 60;
const MEMORY_BUDGET_MIB = 100;
const LAG_BUDGET_S = 1;
const speed = Number(process.argv[2] ?? 10);
if (!(speed > 0)) throw new Error("SPEED must be a positive number");

/** Steps with a ringing pendulum. It runs both here and in the page. @param {number} cycle */
function row(cycle) {
  const since = (cycle % 2500) / 250;
  const reference = cycle % 5000 < 2500 ? 140 : 0;
  const ring = Math.exp(-since / 2) * Math.cos(6 * since);
  const rotor = Math.round(reference + (reference ? -140 : 140) * ring);
  const pendulum = Math.round(30 * ring) + (cycle % 3) - 1;
  return `${(cycle / 250).toFixed(3)}\t4\t${pendulum}\t${rotor}\t-1234\t${reference}\t${cycle}\t-234\t1000\r\n`;
}

/** Runs in the page: times each frame's script, and the gaps between frames. */
function timeFrames() {
  const request = requestAnimationFrame;
  globalThis.frameLog = [];
  globalThis.requestAnimationFrame = (draw) =>
    request((nowMs) => {
      const beganMs = performance.now();
      draw(nowMs);
      globalThis.frameLog.push([nowMs, performance.now() - beganMs]);
    });
}

/** Runs in the page: delivers the rows that are due, four to a read. Returns the worst lag in seconds. */
async function feed({ rows, rowsPerMs }) {
  globalThis.frameLog.length = 0;
  const beganMs = performance.now();
  let lagMs = 0;
  for (let cycle = 0; cycle < rows; ) {
    await new Promise((resume) => setTimeout(resume, 8));
    const elapsedMs = performance.now() - beganMs;
    lagMs = Math.max(lagMs, elapsedMs - cycle / rowsPerMs);
    for (; cycle < Math.min(rows, elapsedMs * rowsPerMs); cycle += 4) {
      globalThis.standIn.receive([0, 1, 2, 3].map((i) => globalThis.row(cycle + i)).join(""));
    }
  }
  return lagMs / 1000;
}

/** @param {number[]} values @param {number} share */
const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))];

const endings = [];
try {
  const site = await startSite({ after: (ending) => endings.unshift(ending) }, ["demo", "--port=0"]);
  const page = await site.visit(site.url, { javaScriptEnabled: true });
  await page.addInitScript(`globalThis.toKit = () => {}; globalThis.row = ${row}; (${installPort})(); (${timeFrames})();`);
  await signIn(page, "student-04");
  await page.goto(`${site.url}/assignments/1/bench`);
  const [variant, gains] = await page.evaluate(() => [
    globalThis.document.getElementById("bench").dataset.variant,
    new URL(globalThis.document.querySelector("#gains-order a").href).searchParams.get("gains"),
  ]);
  await press(page, "Connect the kit");
  await page.getByRole("button", { name: "Disconnect" }).waitFor();
  const devtools = await page.context().newCDPSession(page);
  const heldMiB = async () => {
    await devtools.send("HeapProfiler.collectGarbage");
    const { usedSize, backingStorageSize } = await devtools.send("Runtime.getHeapUsage");
    return (usedSize + backingStorageSize) / 2 ** 20;
  };
  const receive = (text) => page.evaluate((rows) => globalThis.standIn.receive(rows), text);

  const opening = `# upright variant=${variant} kind=graded gains=${gains.replaceAll(", ", "/")}\r\n# phase control: Running.\r\n`;
  const closing = "# stop complete: The run is complete.\r\n";
  const beforeMiB = await heldMiB();
  await receive(opening);
  const lagS = await page.evaluate(feed, { rows: ROWS, rowsPerMs: (speed * ROWS_PER_S) / 1000 });
  const frames = await page.evaluate(() => globalThis.frameLog.splice(0));
  const afterMiB = await heldMiB();
  await receive(closing);
  await page.getByText("600.0 s of").waitFor();
  const saved = readFileSync((await download(page, "Save the log")).path, "latin1");
  const isWhole = saved === opening + Array.from({ length: ROWS }, (_, cycle) => row(cycle)).join("") + closing;

  const costs = frames.map(([, ms]) => ms);
  const tenth = Math.ceil(costs.length / 10);
  const ms = (values, share) => `${quantile(values, share).toFixed(1)} ms`;
  const perSecond = (1000 * frames.length) / (frames.at(-1)[0] - frames[0][0]);
  const results = [
    [`Saved log equals the ${saved.length} bytes fed`, isWhole],
    [`Worst lag behind the feed: ${lagS.toFixed(2)} s`, lagS < LAG_BUDGET_S],
    [`Script a frame: median ${ms(costs, 0.5)}, 99th percentile ${ms(costs, 0.99)}`, quantile(costs, 0.99) < FRAME_BUDGET_MS],
    [`Memory: ${beforeMiB.toFixed(1)} MiB before, ${afterMiB.toFixed(1)} MiB after`, afterMiB < MEMORY_BUDGET_MIB],
  ];
  console.log(`${ROWS} rows at ${speed} times a kit's pace, drawn at ${perSecond.toFixed(0)} frames a second`);
  console.log(`Median frame in the first minute of rows ${ms(costs.slice(0, tenth), 0.5)}, in the last ${ms(costs.slice(-tenth), 0.5)}`);
  for (const [text, isMet] of results) console.log(`${isMet ? "met   " : "MISSED"} ${text}`);
  if (results.some(([, isMet]) => !isMet)) process.exitCode = 1;
} finally {
  for (const ending of endings) await ending();
}
