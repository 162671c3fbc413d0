// Asks before a page is left with changes in a `<form data-guarded>`. A value of "true" says that it came with some.

export function guardForms() {
  for (const form of document.querySelectorAll("form")) {
    if (form.dataset.guarded === undefined) continue;
    let isUnsaved = form.dataset.guarded === "true";
    form.addEventListener("input", () => (isUnsaved = true));
    form.addEventListener("submit", () => (isUnsaved = false));
    addEventListener("beforeunload", (event) => isUnsaved && event.preventDefault());
  }
}
