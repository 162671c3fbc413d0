// Shows a part of another page in place of a link to it, so that a slow part holds nothing up.

import { parse } from "./page.js";

/** @param {HTMLAnchorElement} link Its `data-embeds` selects the part. It stays a link if that cannot be had. */
async function embed(link) {
  const answer = await fetch(link.href).catch(() => null);
  const html = answer?.ok ? await answer.text().catch(() => null) : null;
  const part = html && parse(html).querySelector(link.dataset.embeds ?? "main");
  if (part) link.parentElement?.replaceWith(part);
}

export function embedLinks() {
  for (const link of document.querySelectorAll("a")) {
    if (link.dataset.embeds) embed(link);
  }
}
