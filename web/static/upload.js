// Sends the lab page's log with a progress bar. Whatever goes wrong, the file stays chosen and
// the answers stay typed.

import { parse, show } from "./site/page.js";

const KEPT = "Your file and answers are still here.";

let isSending = false;
let hasFailed = false;

function fileField() {
  return /** @type {HTMLInputElement} */ (document.querySelector("#hand-in input[type=file]"));
}

/**
 * Replaces the last message under the file field.
 * @param {string} className @param {"status" | "alert"} role @param {...(string | Node)} content
 */
function say(className, role, ...content) {
  document.getElementById("upload-state")?.remove();
  const line = Object.assign(document.createElement("p"), { id: "upload-state", className, role });
  line.append(...content);
  fileField().closest("label")?.after(line);
  line.scrollIntoView({ block: "nearest" });
}

/** @param {...(string | Node)} why */
function fail(...why) {
  hasFailed = true;
  say("notice failed", "alert", ...why, ` ${KEPT}`);
}

/**
 * `fetch` cannot report an upload's progress.
 * @param {string} address @param {FormData} body @param {HTMLProgressElement} bar
 * @returns {Promise<XMLHttpRequest>}
 */
function post(address, body, bar) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.upload.onprogress = ({ loaded, total }) => {
      if (total > 0) bar.value = loaded / total;
    };
    request.onload = () => resolve(request);
    request.onerror = request.onabort = reject;
    request.open("POST", address);
    request.send(body);
  });
}

/** Signing in again changes the token. @param {HTMLFormElement} form @param {FormData} body */
async function renewToken(form, body) {
  const page = parse(await (await fetch(form.dataset.page ?? "")).text());
  const token = page.querySelector("#work [name=csrf]")?.getAttribute("value");
  if (token) body.set("csrf", token);
}

/** @param {XMLHttpRequest} answer */
function showAnswer(answer) {
  const path = new URL(answer.responseURL).pathname;
  const page = parse(answer.responseText);
  if (path.startsWith("/submissions/")) {
    document.getElementById("upload-state")?.remove();
    location.assign(answer.responseURL);
  } else if (path === "/login") {
    const link = Object.assign(document.createElement("a"), { href: "/login", target: "_blank" });
    link.append("Sign in from a new tab");
    fail("You were signed out, so nothing was handed in. ", link, ", then send it again.");
  } else if (page.getElementById("work")) {
    const field = fileField();
    show(page);
    fileField().replaceWith(field);
    const news =
      document.querySelector("[aria-invalid]") ??
      document.querySelector("main [role=alert], main [role=status]");
    if (news instanceof HTMLElement) {
      news.tabIndex = Math.max(news.tabIndex, -1);
      news.focus();
    }
  } else {
    const why = page.querySelector("[role=alert]")?.textContent;
    fail(why ?? `The server answered with error ${answer.status}. Try again in a moment.`);
  }
}

document.addEventListener("submit", async (event) => {
  const { target: form, submitter } = event;
  const file = fileField().files?.[0];
  const isUpload = form instanceof HTMLFormElement && form.id === "work";
  if (!isUpload || !file || submitter?.hasAttribute("formaction")) return;
  event.preventDefault();
  if (isSending) return;
  isSending = true;
  const bar = Object.assign(document.createElement("progress"), { ariaLabel: "Sent so far" });
  say("sending", "status", `Sending ${file.name}`, bar);
  try {
    const body = new FormData(form, submitter);
    if (hasFailed) await renewToken(form, body);
    showAnswer(await post(form.action, body, bar));
  } catch {
    fail(
      "The upload was not confirmed. Check your connection and send it again: " +
        "the same log and answers never use two attempts.",
    );
  } finally {
    isSending = false;
  }
});
