// Puts whatever scrolls sideways in the tab order, so that the arrow keys can reach all of it.

const SCROLLERS = ".scrolls, .brief table, math[display=block]";

function update() {
  for (const box of document.querySelectorAll(SCROLLERS)) {
    if (box.scrollWidth > box.clientWidth) box.setAttribute("tabindex", "0");
    else box.removeAttribute("tabindex");
  }
}

export function keepScrollersFocusable() {
  new ResizeObserver(update).observe(document.body);
}
