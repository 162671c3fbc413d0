// The list of captured runs, each with its buttons to submit, save and delete.

import { OWNER } from "./capture.js";
import { element, lab, messageOf, say } from "./page.js";
import * as server from "./server.js";
import * as store from "./store.js";

/** @typedef {{record: store.RunRecord, blob: () => Blob | Promise<Blob>}} Run */

/** Runs made since the page opened that are still nowhere but in this browser. @type {Set<Run>} */
const unsent = new Set();
let isBusy = false;

export const hasUnsentRun = () => unsent.size > 0;

/** @param {Run} run */
async function fileOf(run) {
  const stamp = new Date(run.record.startedMs).toISOString().replace(/\D/g, "").slice(0, 14);
  return new File([await run.blob()], `${lab.name}-${lab.login}-${stamp}.log`);
}

/** A failure to delete only leaves a spare copy. @param {Run} run */
const forget = (run) => store.remove(run.record.id).catch(() => {});

/** @param {string} url */
function leaveFor(url) {
  // Earlier tries are safe in storage, so they need not hold up the way to a mark.
  if (element("no-storage").hidden) unsent.clear();
  location.assign(url);
}

/** Asks before an attempt is spent on blank answers, or replaces ones that wait. @returns {Promise<string>} an action's name, or "" */
async function chooseForBlanks() {
  const { questions, answered, caution, refusal } = await server.status();
  if (caution && !refusal && !confirm(`${caution} Submit anyway?`)) return "";
  if (answered >= questions || refusal) return "submit";
  const [dialog, blank] = [/** @type {HTMLDialogElement} */ (element("blanks")), questions - answered];
  say("blanks-title", blank === 1 ? "One question has no answer" : `${blank} questions have no answer`);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}

/** @type {Record<string, (run: Run, item: Element) => Promise<void>>} */
const ACTIONS = {
  async submit(run, item) {
    const result = await server.send(await fileOf(run), false);
    unsent.delete(run);
    await forget(run);
    item.remove();
    leaveFor(result);
  },
  async keep(run) {
    const questions = await server.send(await fileOf(run), true);
    unsent.delete(run);
    leaveFor(questions);
  },
  async save(run) {
    const file = await fileOf(run);
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: file.name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    unsent.delete(run);
  },
  async remove(run, item) {
    if (!confirm("Delete this run from the browser? It cannot be brought back.")) return;
    unsent.delete(run);
    await forget(run);
    item.remove();
  },
};

/** @param {HTMLElement} button @param {Run} run @param {Element} item */
async function act(button, run, item) {
  const action = button.dataset.action ?? "";
  // Saving must work even while an upload hangs.
  const isUpload = action === "submit" || action === "keep";
  if (isUpload && isBusy) return;
  const label = button.textContent;
  if (isUpload) [isBusy, button.textContent] = [true, "Sending…"];
  say("runs-problem", "");
  element("sign-in").hidden = true;
  try {
    const chosen = action === "submit" ? await chooseForBlanks() : action;
    if (chosen) await ACTIONS[chosen](run, item);
  } catch (error) {
    say("runs-problem", `${messageOf(error)} The run is still kept here.`);
    element("sign-in").hidden = !(error instanceof server.SignedOut);
    element("runs-problem").scrollIntoView({ block: "nearest" });
  }
  if (isUpload) [isBusy, button.textContent] = [false, label];
}

/** @param {Run} run */
function list(run) {
  const template = /** @type {HTMLTemplateElement} */ (element("run"));
  const item = document.importNode(template.content, true).children[0];
  const { startedMs, source, outcome } = run.record;
  const when = new Date(startedMs).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
  item.children[0].textContent = `${source}, ${when}. ${outcome}`;
  for (const button of item.querySelectorAll("button")) {
    button.addEventListener("click", () => act(button, run, item));
  }
  element("runs").prepend(item);
}

/** @param {Run} run */
export function addRun(run) {
  unsent.add(run);
  list(run);
}

/** Says what a submission would go with. The answers may be changed in another tab. */
async function showTerms() {
  const status = await server.status().catch(() => undefined);
  if (!status) return;
  const { questions, answered, refusal } = status;
  const blank = answered < questions ? " A blank answer earns no points: choose “Answer the questions” on a run to add them." : "";
  say("terms", refusal ?? "");
  say("answers", questions > 0 ? `Submit sends your saved answers: ${answered} of ${questions}.${blank}` : "");
}

/** Lists what earlier visits left. */
export async function restoreRuns() {
  addEventListener("focus", showTerms);
  addEventListener("pageshow", showTerms);
  try {
    for (const record of await store.list(OWNER)) list({ record, blob: () => store.read(record.id) });
  } catch {
    element("no-storage").hidden = false;
  }
}
