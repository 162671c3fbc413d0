// What every page gains from JavaScript. Each page works without it.

import { acceptDrops } from "./site/drop.js";
import { embedLinks } from "./site/embed.js";
import { sendFormsOnce } from "./site/once.js";
import { follow } from "./site/page.js";
import { keepScrollersFocusable } from "./site/scrollers.js";
import { makeTablesSortable } from "./site/sorting.js";
import { guardForms } from "./site/unsaved.js";

for (const link of document.querySelectorAll("header a.plain")) {
  if (link.getAttribute("href") === location.pathname) link.setAttribute("aria-current", "page");
}
acceptDrops();
keepScrollersFocusable();
guardForms();
sendFormsOnce();
makeTablesSortable();
embedLinks();
follow();
