// The marking page: keys, running totals, and keeping hold of the report. It works without them.

import { listenForKeys } from "./keys.js";
import { Sheet } from "./sheet.js";

const RENEW_EVERY_MS = 60_000;

/** Renews the lease while the marker is at work, and says if another has the report. @param {HTMLFormElement} form */
function keepHold(form) {
  let renewedAt = Date.now();
  async function renew() {
    renewedAt = Date.now();
    const body = new URLSearchParams({ csrf: String(new FormData(form).get("csrf")) });
    const reply = await fetch(form.dataset.lease ?? "", { method: "POST", body }).catch(() => null);
    const holder = await reply?.json().catch(() => undefined);
    if (holder === undefined) return;
    document.querySelector("#holder strong")?.replaceChildren(holder ?? "");
    document.querySelector("#holder")?.toggleAttribute("hidden", holder === null);
  }
  for (const activity of ["keydown", "pointermove", "scroll"]) {
    addEventListener(activity, () => Date.now() - renewedAt > RENEW_EVERY_MS && renew(), { passive: true });
  }
  document.addEventListener("visibilitychange", () => document.hidden || renew());
}

/** Each report opens with the whole rubric in view. */
function showDesk() {
  if (!location.hash) document.querySelector(".desk")?.scrollIntoView();
}

const form = document.querySelector("#sheet");
if (form instanceof HTMLFormElement) {
  listenForKeys(new Sheet(form));
  keepHold(form);
  showDesk();
}
