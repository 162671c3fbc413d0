// The assignment editor: keeps the total of points up to date, and says when there is something to save.

const form = /** @type {HTMLFormElement} */ (document.querySelector("form.editor"));

function showTotal() {
  const boxes = /** @type {HTMLInputElement[]} */ ([...form.querySelectorAll('input[name$=".points"]')]);
  const total = boxes.reduce((sum, box) => sum + (box.valueAsNumber || 0), 0);
  document.getElementById("total")?.replaceChildren(String(Math.round(total * 100) / 100));
}

form.addEventListener("input", ({ target }) => {
  const { name } = /** @type {HTMLInputElement} */ (target);
  if (name.endsWith(".points")) showTotal();
  if (!name.startsWith("new.")) document.getElementById("unsaved")?.removeAttribute("hidden");
});
