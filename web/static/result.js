// The result page: shows the mark as soon as it is ready, with zoomable plots and the replay.

import { fetchPage } from "./fetch-page.js";
import { showReplay } from "./kit/replay.js";
import { enhancePlots } from "./plots.js";

const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 5000;

/** @param {HTMLElement} waiting @returns {Promise<boolean>} whether the wait is over */
async function showIfReady(waiting) {
  const { reply, page } = await fetchPage(location.href);
  if (reply.status >= 500) throw new Error(reply.statusText);
  const main = page.querySelector("main");
  if (!reply.ok || reply.redirected || !main) {
    location.reload(); // Signed out, most likely. The server's own page says so.
    return true;
  }
  const still = page.getElementById("waiting");
  if (still) {
    if (waiting.textContent !== still.textContent) waiting.textContent = still.textContent;
    return false;
  }
  document.querySelector("main")?.replaceChildren(...main.childNodes);
  enhancePlots(document);
  showReplay();
  // Focus makes a screen reader say the mark.
  const summary = document.querySelector(".summary");
  if (summary instanceof HTMLElement) {
    summary.tabIndex = -1;
    summary.focus({ preventScroll: true });
  }
  return true;
}

/** Asks ever less often, so that a class at its deadline does not slow its own grading.
 * @param {HTMLElement} waiting */
async function waitForMark(waiting) {
  for (let waitMs = FIRST_WAIT_MS; ; waitMs = Math.min(1.5 * waitMs, LONGEST_WAIT_MS)) {
    await new Promise((resolve) => setTimeout(resolve, waitMs));
    try {
      if (await showIfReady(waiting)) return;
    } catch {
      waiting.textContent = "The log is stored safely, but the server cannot be reached just now. Still trying.";
    }
  }
}

enhancePlots(document);
showReplay();
const waiting = document.getElementById("waiting");
if (waiting) waitForMark(waiting);
