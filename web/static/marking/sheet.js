// The rubric's form: its running totals, its outlined item, and sending it without losing the page.

import { parse } from "../site/page.js";

/** The form is the same element throughout, but what it holds is replaced when a comment changes. */
export class Sheet {
  current = 0;
  isBusy = false;

  /** @param {HTMLFormElement} form */
  constructor(form) {
    this.form = form;
    this.isUnsaved = form.hasAttribute("data-unsaved");
    form.addEventListener("input", () => this.changed());
    form.addEventListener("submit", (event) => this.submitted(event));
    form.addEventListener("focusin", ({ target }) => {
      const index = this.items().findIndex((item) => item.contains(/** @type {Node} */ (target)));
      if (index >= 0) this.outline(index);
    });
    addEventListener("beforeunload", (event) => this.isUnsaved && event.preventDefault());
    this.outline(0);
  }

  /** @returns {HTMLElement[]} */
  items() {
    return [...this.form.querySelectorAll("section")];
  }

  /** @param {number} index */
  outline(index) {
    const items = this.items();
    this.current = Math.max(0, Math.min(index, items.length - 1));
    items.forEach((item, at) => item.classList.toggle("current", at === this.current));
  }

  /** The fields of the outlined item that match. @param {string} selector @returns {HTMLInputElement[]} */
  fields(selector) {
    return inputs(this.items()[this.current] ?? this.form, selector);
  }

  changed() {
    this.isUnsaved = true;
    let total = 0;
    for (const item of this.items()) {
      const points = earned(item);
      show(item.querySelector("output"), points);
      total += points;
    }
    show(this.form.querySelector("#total"), Math.round(total * 10) / 10);
  }

  /** @param {SubmitEvent} event */
  submitted(event) {
    const button = /** @type {HTMLButtonElement | null} */ (event.submitter);
    if (button?.id === "skip" && !this.isBusy) {
      if (this.isUnsaved && !confirm("Skip this report, and drop what you have not saved?")) {
        event.preventDefault();
      } else {
        this.isUnsaved = false;
      }
      return;
    }
    event.preventDefault();
    if (!this.isBusy) this.send(button);
  }

  /** @param {HTMLButtonElement | null} button */
  async send(button) {
    const fields = [...new FormData(this.form, button)];
    const body = new URLSearchParams(fields.map(([name, value]) => [name, String(value)]));
    this.isBusy = this.form.inert = true;
    try {
      const reply = await fetch(location.pathname, { method: "POST", body });
      const page = parse(await reply.text());
      if (new URL(reply.url).pathname === "/login") {
        this.complain("Not saved: you are signed out. Copy what you need, then reload this page.");
      } else if (reply.redirected) {
        this.isUnsaved = false;
        location.assign(reply.url);
        addEventListener("pageshow", () => location.reload());
        return;
      } else {
        this.take(page);
      }
    } catch {
      this.complain("Not saved: the server cannot be reached. Try again.");
    }
    this.isBusy = this.form.inert = false;
    this.form.querySelector("[autofocus]")?.scrollIntoView({ block: "nearest" });
    inputs(this.form, "[autofocus]")[0]?.focus();
  }

  /** @param {Document} page The server's answer. */
  take(page) {
    const fresh = page.querySelector("#sheet");
    if (!fresh) return this.complain(`Not saved. ${page.querySelector("main p")?.textContent ?? "Try again."}`);
    this.form.replaceChildren(...fresh.childNodes);
    this.outline(this.current);
  }

  /** @param {string} problem */
  complain(problem) {
    const notice = Object.assign(document.createElement("p"), { className: "notice failed", textContent: problem });
    this.form.querySelector("#said")?.replaceChildren(notice);
  }
}

/** @param {Element} within @param {string} selector @returns {HTMLInputElement[]} */
function inputs(within, selector) {
  return [...within.querySelectorAll("input")].filter((input) => input.matches(selector));
}

/** A preview of what the server will work out, or NaN while the item is not marked. @param {HTMLElement} item */
function earned(item) {
  const most = Number(item.dataset.most);
  const ticked = inputs(item, ":checked").map((box) => Number(box.dataset.points));
  const typed = inputs(item, ".start")[0].value.trim().replace(",", ".");
  const start = typed ? Number(typed) : most;
  if (!(typed || ticked.length) || !(start >= 0 && start <= most)) return NaN;
  const sum = ticked.reduce((soFar, points) => soFar + points, start);
  return Math.max(0, Math.min(Math.round(sum * 1e6) / 1e6, most));
}

/** @param {Element | null} output @param {number} points */
function show(output, points) {
  const text = Number.isNaN(points) ? "–" : String(points);
  if (output && output.textContent !== text) output.textContent = text;
}
