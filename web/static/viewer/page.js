// The page's elements, and what the server wrote into it about this student's lab.

/** @param {string} id */
export function element(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * Shows a message, or hides its place. Repeating one would make a screen reader repeat it too.
 * @param {string} id
 * @param {string} text
 */
export function say(id, text) {
  const place = element(id);
  if (place.textContent !== text) place.textContent = text;
  place.hidden = !text;
}

/** @typedef {{title: string, detail?: string, tone?: "marked" | "held" | "failed"}} Prompt */

/** The large message above the chart. @param {Prompt} prompt */
export function announce({ title, detail = "", tone }) {
  say("prompt-title", title);
  say("prompt-detail", detail);
  element("prompt").className = `notice bench-prompt ${tone ?? ""}`;
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

const data = element("bench").dataset;

export const lab = {
  url: data.url ?? "",
  login: data.login ?? "",
  name: data.lab ?? "",
  variant: data.variant ?? "",
  baud: Number(data.baud),
  durationS: Number(data.duration),
  isInverted: data.inverted === "true",
  gainNames: data.gainNames ? data.gainNames.split(",") : [],
};
