// Sorts a `<table class="sortable">` by the heading that is pressed. A cell's `data-sort` stands for its text.

const WORDS = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

/** @param {HTMLTableRowElement} row @param {number} column @returns {string} Empty for a cell with no value. */
function valueOf(row, column) {
  const cell = row.cells[column];
  const text = (cell?.dataset.sort ?? cell?.textContent ?? "").trim();
  return text === "–" ? "" : text;
}

/** @param {HTMLTableElement} table @param {HTMLTableCellElement} heading */
function sortBy(table, heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const [body] = table.tBodies;
  const rows = [...body.rows].map((row) => {
    const text = valueOf(row, heading.cellIndex);
    return { row, text, number: Number.parseFloat(text.replace("−", "-")) };
  });
  const hasFigures = heading.matches(".number") || body.rows[0].cells[heading.cellIndex]?.hasAttribute("data-sort");
  const isNumeric = hasFigures && rows.every(({ text, number }) => !text || Number.isFinite(number));
  rows.sort((a, b) => {
    if (!a.text || !b.text) return Number(!a.text) - Number(!b.text);
    return sign * ((isNumeric && a.number - b.number) || WORDS.compare(a.text, b.text));
  });
  body.append(...rows.map(({ row }) => row));
}

export function makeTablesSortable() {
  for (const table of document.querySelectorAll("table")) {
    if (!table.matches(".sortable") || (table.tBodies[0]?.rows.length ?? 0) < 2) continue;
    for (const heading of table.tHead?.rows[0].cells ?? []) {
      if (heading.hasAttribute("data-unsorted")) continue;
      const button = Object.assign(document.createElement("button"), { type: "button", className: "sorts" });
      button.append(...heading.childNodes);
      button.addEventListener("click", () => sortBy(table, heading));
      heading.append(button);
    }
  }
}
