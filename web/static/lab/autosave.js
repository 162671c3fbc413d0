// Saves each answer as it is typed, and says how it was read. Only answers that were changed here
// are ever sent, so a page in another tab erases nothing.

import { answerFields } from "./fields.js";
import * as server from "./server.js";
import * as stash from "./stash.js";

/** @typedef {import("./fields.js").Field} Field */

const TYPING_PAUSE_MS = 500;
const RETRY_MS = 5000;
const SAVED = "Your answers are saved as you type. They count once you hand them in with a log.";

/** Staff who view the course as a student can change nothing. */
const isOn = !document.querySelector(".viewing");
/** The names of the answers that were typed here, and that the server has not confirmed. @type {Set<string>} */
const unsaved = new Set();
/** Requests go one at a time, so that an older answer never arrives after a newer. */
let queue = Promise.resolve();
let timer = 0;
let hasFailed = false;
let isStashed = true;

/** Holds what this page last knew to be saved. @param {Field} field */
const baseline = (field) =>
  /** @type {HTMLInputElement} */ (server.workForm().elements.namedItem(field.name.replace("answer.", "was.")));

/** @param {Field} field */
const isChanged = (field) => unsaved.has(field.name) || field.value.trim() !== baseline(field).value;

/** @param {Field} field */
const echoOf = (field) => /** @type {HTMLElement} */ (field.card.querySelector(".echo"));

/** @param {string} className @param {...(string | Node)} content */
function say(className, ...content) {
  const line = document.getElementById("save-state");
  const text = content.map((part) => (typeof part === "string" ? part : part.textContent)).join("");
  // Writing the same again would be read aloud again, and take the focus from a link.
  if (!line || line.textContent === text) return;
  line.className = className;
  line.replaceChildren(...content);
}

/** @param {Field} field @param {Partial<server.Answer>} answer */
function echo(field, { echo: understood, problem }) {
  const [line, text] = [echoOf(field), problem ?? understood ?? ""];
  if (line.textContent !== text) line.textContent = text;
  line.className = problem ? "echo notice failed" : "echo";
  field.flag(Boolean(problem));
}

/** @param {server.Saved} saved @param {Map<string, string>} sent */
function take({ answers, state }, sent) {
  for (const field of answerFields()) {
    const { name } = field;
    const answer = answers[name];
    if (!answer) continue;
    if (sent.has(name)) {
      baseline(field).value = answer.typed;
      if (sent.get(name) === field.value) unsaved.delete(name);
      if (sent.get(name) === stash.get(name)?.typed) stash.set(name, null);
    } else if (!isChanged(field) && field.value.trim() !== answer.typed) {
      field.value = answer.typed;
      baseline(field).value = field.value;
    }
    if (!isChanged(field)) echo(field, answer);
  }
  document.getElementById("answers-state")?.replaceChildren(state);
}

/** @param {Field} field @param {string} earlier */
function keep(field, earlier) {
  const known = new Set([...(stash.get(field.name)?.earlier ?? []), earlier]);
  isStashed = stash.set(field.name, { typed: field.value, earlier: [...known] });
}

/** @param {unknown} error */
function fail(error) {
  hasFailed = true;
  const kept = isStashed ? "They are kept in this browser." : "Keep this page open.";
  const why = error instanceof server.SignedOut ? [`${error.message}. `, server.signInLink(), ". "] : ["The server cannot be reached. "];
  say("notice failed", "Your latest answers are not saved yet. ", ...why, kept);
  for (const field of answerFields().filter(isChanged)) echoOf(field).textContent = "Not saved yet.";
  timer = setTimeout(sync, RETRY_MS);
}

/** Sends what has changed here, and fetches what has changed elsewhere. */
async function exchange() {
  clearTimeout(timer);
  const changed = answerFields().filter((field) => unsaved.has(field.name));
  const sent = new Map(changed.map((field) => [field.name, field.value]));
  for (const field of changed) keep(field, field.value.trim());
  try {
    take(await (sent.size > 0 ? server.save(sent) : server.load()), sent);
    hasFailed = false;
    say("quiet", SAVED);
  } catch (error) {
    if (sent.size > 0) fail(error);
  }
}

/** Never rejects. */
export function sync() {
  if (isOn && answerFields().length > 0) queue = queue.then(exchange);
  return queue;
}

/** Saves all that the page shows, answers that the server filled in too. @returns {Promise<boolean>} */
export async function saveAll() {
  if (isOn) for (const field of answerFields().filter(isChanged)) unsaved.add(field.name);
  if (unsaved.size > 0) await sync();
  return unsaved.size === 0;
}

/** Makes a form that is about to be sent carry what is unsaved as changes. @param {FormData} body */
export function markChanges(body) {
  for (const name of unsaved) body.delete(name.replace("answer.", "was."));
}

/** The server has saved the answers of a form. @param {FormData} body */
export function confirmSent(body) {
  for (const field of answerFields().filter(({ name, value }) => body.get(name) === value)) {
    unsaved.delete(field.name);
    baseline(field).value = field.value.trim();
    if (stash.get(field.name)?.typed === field.value) stash.set(field.name, null);
  }
}

/** Puts back what was typed in this browser and never reached the server. */
export function restore() {
  if (!isOn) return;
  say("quiet", SAVED);
  for (const field of answerFields()) {
    const [stashed, saved] = [stash.get(field.name), baseline(field).value];
    if (!stashed) continue;
    if (stashed.typed.trim() !== saved && stashed.earlier.includes(saved)) {
      field.value = stashed.typed;
      unsaved.add(field.name);
      continue;
    }
    stash.set(field.name, null);
    if (![saved, ""].includes(stashed.typed.trim())) {
      const what = field.radios.length > 0 ? "made another choice" : `typed “${stashed.typed}”`;
      const textContent = `In this browser you ${what}, which was not saved. The answer above was saved elsewhere.`;
      echoOf(field).after(Object.assign(document.createElement("p"), { className: "echo notice held", textContent }));
    }
  }
  if (unsaved.size > 0) sync();
}

/** The queue would never get its turn on a page that is closing. */
function saveAtOnce() {
  const changed = answerFields().filter((field) => unsaved.has(field.name));
  if (changed.length > 0) server.save(new Map(changed.map((field) => [field.name, field.value]))).catch(() => {});
}

export function saveAsTyped() {
  if (!isOn) return;
  /** @param {Event} event */
  const fieldOf = ({ target }) => answerFields().find(({ controls }) => controls.some((control) => control === target));
  document.addEventListener("input", (event) => {
    const field = fieldOf(event);
    if (!field) return;
    unsaved.add(field.name);
    keep(field, baseline(field).value);
    clearTimeout(timer);
    timer = setTimeout(sync, TYPING_PAUSE_MS);
  });
  document.addEventListener("change", (event) => fieldOf(event) && unsaved.size > 0 && sync());
  document.addEventListener("visibilitychange", () => (!document.hidden || unsaved.size > 0) && sync());
  addEventListener("focus", sync);
  addEventListener("online", sync);
  addEventListener("pageshow", sync);
  addEventListener("pagehide", saveAtOnce);
  addEventListener("beforeunload", (event) => hasFailed && unsaved.size > 0 && !isStashed && event.preventDefault());
  restore();
}
