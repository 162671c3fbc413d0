// The lab's page: answers save themselves, gains are echoed, and forms are sent without leaving it.

import { echoGains, readGains } from "../gains-echo.js";
import { restore, saveAll, saveAsTyped } from "./autosave.js";
import { sendInPlace } from "./send.js";
import { LAB_URL, workForm } from "./server.js";
import * as stash from "./stash.js";

/** Goes to the live bench, which starts the virtual kit. That uses no attempt. */
async function runAndWatch() {
  const fields = new FormData(workForm());
  const [gains, line] = [String(fields.get("gains") ?? ""), document.getElementById("virtual-echo")];
  const [read] = await Promise.all([line ? readGains(LAB_URL, gains).catch(() => null) : null, saveAll()]);
  if (line && read?.problem) {
    line.textContent = read.problem;
    document.querySelector("input[aria-describedby~=virtual-echo]")?.scrollIntoView({ block: "nearest" });
    return;
  }
  const choices = new URLSearchParams({ gains, swing_up: String(fields.has("swing_up")) });
  // Going back then finds the gains in their box.
  history.replaceState(null, "", `${LAB_URL}?${choices}#virtual-kit`);
  location.assign(`${LAB_URL}/bench?${choices}&start=virtual`);
}

/** For the page as it was loaded, and for each copy that replaces it. */
function enhance() {
  // Not the firmware's box: gains that are built in make the kit start by itself.
  const virtualGains = workForm().elements.namedItem("gains");
  if (virtualGains instanceof HTMLInputElement) {
    virtualGains.value ||= stash.get("gains")?.typed ?? "";
    virtualGains.addEventListener("input", () => {
      stash.set("gains", { typed: virtualGains.value, earlier: [] });
      // Or a reload would bring back the gains in the address.
      const address = new URL(location.href);
      if (!address.searchParams.has("gains")) return;
      address.searchParams.delete("gains");
      history.replaceState(null, "", address);
    });
  }
  for (const box of document.querySelectorAll("input[name=gains]")) {
    const line = box.closest("label")?.nextElementSibling;
    if (box instanceof HTMLInputElement && line instanceof HTMLElement) echoGains(LAB_URL, box, line);
  }
  const watch = document.getElementById("watch");
  watch?.addEventListener("click", runAndWatch);
  watch?.removeAttribute("hidden");
  workForm().addEventListener("keydown", (event) => {
    const { key, isComposing, target } = event;
    if (key !== "Enter" || isComposing || !(target instanceof HTMLInputElement) || target.type === "file") return;
    event.preventDefault();
    if (target.closest("#virtual-kit")) runAndWatch();
    else saveAll();
  });
}

enhance();
saveAsTyped();
sendInPlace(() => {
  enhance();
  restore();
});
