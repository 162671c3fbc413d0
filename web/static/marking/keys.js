// The keyboard keys of the marking page. No single key saves, and none acts inside a text field.

/** @typedef {import("./sheet.js").Sheet} Sheet */

const SETTING = "upright-marking-keys";
/** A page that is this near the top of the window is the one being read. */
const NEAR_PX = 20;

/** @param {Sheet} sheet */
export function listenForKeys(sheet) {
  const help = document.querySelector("#keys");
  const isOn = help?.querySelector("input");
  if (!help || !isOn) return;
  help.removeAttribute("hidden");
  remember(isOn);
  const keys = singleKeys(sheet);
  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.isComposing || event.altKey || sheet.isBusy) return;
    if (event.ctrlKey || event.metaKey) {
      if (key !== "Enter" || target instanceof HTMLAnchorElement) return;
      event.preventDefault();
      if (!event.repeat) click("#save");
    } else if (target instanceof HTMLInputElement && key === "Enter") {
      event.preventDefault();
      enter(target);
    } else if (key === "Escape") {
      leaveField();
    } else if (isOn.checked && !isTyping(target) && keys.has(key)) {
      event.preventDefault();
      if (!event.repeat) keys.get(key)?.();
    }
  });
}

/** @param {Sheet} sheet @returns {Map<string, () => void>} */
function singleKeys(sheet) {
  /** @param {number} step */
  const move = (step) => {
    leaveField();
    sheet.outline(sheet.current + step);
    sheet.items()[sheet.current]?.scrollIntoView({ block: "nearest" });
  };
  /** @param {string} selector */
  const type = (selector) => {
    const [field] = sheet.fields(selector);
    field?.focus();
    if (selector === ".start") field?.select();
  };
  const toggleFull = () => {
    const [field] = sheet.fields(".start");
    const most = sheet.items()[sheet.current].dataset.most ?? "";
    field.value = field.value === most ? "" : most;
    sheet.changed();
    move(0);
  };
  const keys = new Map([
    ["j", () => move(1)],
    ["k", () => move(-1)],
    ["f", toggleFull],
    ["p", () => type(".start")],
    ["c", () => type("[name^=comment]")],
    ["n", () => type("[name^=new_words]")],
    ["o", () => sheet.form.querySelector("textarea")?.focus()],
    ["s", () => click("#skip")],
    [".", () => turnPage(1)],
    [",", () => turnPage(-1)],
    ["r", () => unfold("#run")],
    ["?", () => unfold("#keys")],
  ]);
  for (let number = 1; number <= 9; number++) {
    keys.set(String(number), () => {
      sheet.fields("[type=checkbox]")[number - 1]?.click();
      move(0);
    });
  }
  return keys;
}

/** Enter finishes a field, where the browser would save the report. @param {HTMLInputElement} field */
function enter(field) {
  const group = field.closest(".adding, .editing");
  const next = field.nextElementSibling;
  if (group && next instanceof HTMLInputElement && !next.value) next.focus();
  else if (group) group.querySelector("button")?.click();
  else leaveField();
}

/** @param {EventTarget | null} target */
function isTyping(target) {
  return target instanceof Element && target.matches("textarea, input:not([type=checkbox])");
}

/** With nothing in focus, the space bar and the arrows scroll the report. */
function leaveField() {
  if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
}

/** @param {string} selector */
function click(selector) {
  const button = document.querySelector(selector);
  if (button instanceof HTMLElement) button.click();
}

/** @param {string} selector */
function unfold(selector) {
  const details = document.querySelector(selector);
  if (details?.toggleAttribute("open")) details.scrollIntoView({ block: "nearest" });
}

/** @param {1 | -1} step */
function turnPage(step) {
  const pages = [...document.querySelectorAll(".pages figure")];
  if (step < 0) pages.reverse();
  pages.find((page) => step * page.getBoundingClientRect().top > NEAR_PX)?.scrollIntoView();
}

/** Speech input can set single keys off, so they can be turned off for good. @param {HTMLInputElement} box */
function remember(box) {
  try {
    box.checked = localStorage.getItem(SETTING) !== "off";
    box.addEventListener("change", () => localStorage.setItem(SETTING, box.checked ? "on" : "off"));
  } catch {
    // Where storage is blocked, the choice lasts for this page.
  }
}
