// Showing a newer copy of the page without reloading it.

const FOLLOW_EVERY_MS = 1500;

/** @param {string} html */
export function parse(html) {
  return new DOMParser().parseFromString(html, "text/html");
}

/** @param {Document} page */
export function show(page) {
  const content = page.querySelector("main");
  if (content) document.querySelector("main")?.replaceChildren(...content.childNodes);
}

/** @param {Document} page */
function addressToFollow(page) {
  return page.querySelector("meta[name=follow]")?.getAttribute("content");
}

/** Keeps a page with `<meta name="follow" content="ADDRESS">` current until that tag is gone. */
export async function follow() {
  let address = addressToFollow(document);
  while (address) {
    await new Promise((resume) => setTimeout(resume, FOLLOW_EVERY_MS));
    const answer = await fetch(address).catch(() => null);
    const html = answer?.ok ? await answer.text().catch(() => null) : null;
    if (!html || isBeingFilledIn()) continue;
    const page = parse(html);
    address = addressToFollow(page);
    show(page);
  }
}

function isBeingFilledIn() {
  const notes = [...document.querySelectorAll("textarea")];
  return notes.some((note) => note.value !== note.defaultValue);
}
