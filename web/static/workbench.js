// The workbench, live: each change asks the server again, and only the latest reply is shown.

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

/** Scales the field's number, and springs back when let go. @param {HTMLInputElement} field */
function addSlider(field) {
  const slider = Object.assign(document.createElement("input"), SLIDER);
  slider.ariaLabel = `Scale ${field.parentElement?.textContent?.trim()}`;
  /** @type {number | undefined} */
  let base;
  slider.addEventListener("input", () => {
    base ??= Number(field.value.replace("−", "-")) || 1;
    field.value = String(Number((base * 10 ** slider.valueAsNumber).toPrecision(4)));
    slider.ariaValueText = field.value;
  });
  slider.addEventListener("change", () => {
    base = undefined;
    slider.value = SLIDER.value;
  });
  field.parentElement?.after(slider);
}

for (const form of document.querySelectorAll(".workbench form")) {
  if (!(form instanceof HTMLFormElement)) continue;
  form.querySelectorAll("input").forEach(addSlider);
  // A timer that is already running is kept, so that plots follow a slider while it moves.
  form.addEventListener("input", () => (timer ||= setTimeout(() => update(form), TYPING_PAUSE_MS)));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    update(form);
  });
}
enhancePlots(outcome);
