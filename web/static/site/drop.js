// Dropping a file on a file field, or anywhere on a page that has only one.

/** @param {DragEvent} event @returns {HTMLInputElement | null} */
function fieldFor({ target }) {
  const near = target instanceof Element ? target.closest("label, form, .card") : null;
  for (const scope of [near, document]) {
    const fields = scope?.querySelectorAll("input[type=file]") ?? [];
    if (fields.length === 1) return /** @type {HTMLInputElement} */ (fields[0]);
  }
  return null;
}

/** @param {HTMLInputElement | null} field */
function highlight(field) {
  document.querySelector(".dropping")?.classList.remove("dropping");
  field?.classList.add("dropping");
}

export function acceptDrops() {
  document.addEventListener("dragover", (event) => {
    const field = event.dataTransfer?.types.includes("Files") ? fieldFor(event) : null;
    if (field) event.preventDefault();
    highlight(field);
  });
  document.addEventListener("dragleave", () => highlight(null));
  document.addEventListener("drop", (event) => {
    const [field, file] = [fieldFor(event), event.dataTransfer?.files[0]];
    highlight(null);
    if (!field || !file) return;
    event.preventDefault();
    const chosen = new DataTransfer();
    chosen.items.add(file);
    field.files = chosen.files;
    field.dispatchEvent(new Event("change", { bubbles: true }));
    field.focus();
  });
}
