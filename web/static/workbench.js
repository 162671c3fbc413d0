// The design tool, live: each change asks the server again, and only the latest reply is shown.

import { fetchPage } from "./fetch-page.js";
import { enhancePlots } from "./plots.js";

const TYPING_PAUSE_MS = 120;
/** A slider reaches this many decades either way, in steps of about 1%. */
const SLIDER = { type: "range", min: "-0.5", max: "0.5", step: "0.005", value: "0" };

const outcome = /** @type {HTMLElement} */ (document.getElementById("outcome"));
const progress = /** @type {HTMLElement} */ (document.getElementById("progress"));
let latest = new AbortController();
let timer = 0;

/** @param {HTMLFormElement} form */
async function update(form) {
  clearTimeout(timer);
  timer = 0;
  latest.abort();
  const { signal } = (latest = new AbortController());
  const query = new URLSearchParams([...new FormData(form)].map(([name, value]) => [name, String(value)]));
  const url = `${form.action}?${query}`;
  const fetched = await fetchPage(url, signal).catch(() => null);
  if (signal.aborted) return;
  const fresh = fetched?.page.getElementById("outcome");
  const verdict = fresh?.querySelector("#verdict")?.textContent;
  progress.textContent = verdict ?? "The server did not answer, so the plots are out of date. Try again, or reload the page.";
  // A half-typed number leaves the last design in view, dimmed.
  const isGood = Boolean(fresh && fetched?.reply.ok);
  outcome.classList.toggle("stale", !isGood);
  progress.className = isGood ? "quiet" : "notice failed";
  if (!fresh || !isGood) return;
  const opened = [...outcome.querySelectorAll("details")].map((details) => details.open);
  outcome.replaceChildren(...fresh.childNodes);
  outcome.querySelectorAll("details").forEach((it, index) => (it.open = opened[index] ?? false));
  enhancePlots(outcome);
  history.replaceState(null, "", url);
}

/** @param {HTMLInputElement} field */
const labelOf = (field) => field.parentElement?.textContent?.trim() ?? "";

/** A slider that scales the fields' numbers, and springs back when let go.
 * @param {HTMLInputElement[]} fields @param {string} label */
function scaler(fields, label) {
  const slider = Object.assign(document.createElement("input"), SLIDER, { ariaLabel: label });
  /** @type {number[] | undefined} */
  let bases;
  slider.addEventListener("input", () => {
    // Alone, a zero is moved off zero. Among others it stays, or the controller's shape would change.
    const base = (/** @type {HTMLInputElement} */ field) => Number(field.value.replace("−", "-").replace(",", ".")) || Number(fields.length === 1);
    const figures = fields.length === 1 ? 4 : 5;
    bases ??= fields.map(base);
    bases.forEach((from, place) => {
      if (from !== 0) fields[place].value = String(Number((from * 10 ** slider.valueAsNumber).toPrecision(figures)));
    });
    slider.ariaValueText = fields.map((field) => field.value || "0").join(", ");
  });
  slider.addEventListener("change", () => {
    bases = undefined;
    slider.value = SLIDER.value;
  });
  return slider;
}

/** @param {HTMLFormElement} form */
function addSliders(form) {
  const fields = [...form.querySelectorAll("input")];
  for (const field of fields) field.parentElement?.after(scaler([field], `Scale ${labelOf(field)}`));
  if (!form.querySelector("[data-pid]")) return;
  for (let first = 0; first + 3 <= fields.length; first += 3) {
    const pid = fields.slice(first, first + 3);
    const whose = fields.length > 3 ? `${labelOf(pid[0]).split(" ")[0].toLowerCase()} ` : "";
    const label = Object.assign(document.createElement("label"), { className: "together" });
    label.append(`Scale the three ${whose}gains together`);
    label.append(scaler(pid, label.textContent ?? ""));
    pid[2].closest(".gain")?.after(label);
  }
}

for (const form of document.querySelectorAll(".workbench form:not(#paste)")) {
  if (!(form instanceof HTMLFormElement)) continue;
  addSliders(form);
  // A timer that is already running is kept, so that plots follow a slider while it moves.
  form.addEventListener("input", () => (timer ||= setTimeout(() => update(form), TYPING_PAUSE_MS)));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    update(form);
  });
}
enhancePlots(outcome);
