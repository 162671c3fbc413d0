// Sends the lab page's form without leaving the page, so that going back never sends it again.
// Whatever goes wrong, the file stays chosen and the answers stay typed.

import { parse, show } from "../site/page.js";
import { confirmSent, markChanges, saveAll } from "./autosave.js";
import { answerFields } from "./fields.js";
import { LAB_URL, SignedOut, load, signInLink, workForm } from "./server.js";

let isSending = false;

const fileField = () => /** @type {HTMLInputElement} */ (document.querySelector("#hand-in input[type=file]"));
const unsay = () => document.getElementById("upload-state")?.remove();

/**
 * Replaces the last message, under the button that was pressed.
 * @param {HTMLElement} button @param {string} className @param {"status" | "alert"} role @param {...(string | Node)} content
 */
function say(button, className, role, ...content) {
  unsay();
  const line = Object.assign(document.createElement("p"), { id: "upload-state", className, role });
  line.append(...content);
  button.parentElement?.after(line);
  line.scrollIntoView({ block: "nearest" });
}

/**
 * `fetch` cannot report an upload's progress.
 * @param {string} address @param {FormData | URLSearchParams} body @param {HTMLProgressElement} bar
 * @returns {Promise<XMLHttpRequest>}
 */
function post(address, body, bar) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.upload.onprogress = ({ loaded, total }) => {
      if (total > 0 && body instanceof FormData) bar.value = loaded / total;
    };
    request.onload = () => resolve(request);
    request.onerror = request.onabort = reject;
    request.open("POST", address);
    request.responseType = "blob";
    request.send(body);
  });
}

/** @param {FormData} body @param {HTMLButtonElement} button @param {HTMLProgressElement} bar */
function send(body, button, bar) {
  const kitAddress = button.getAttribute("formaction");
  if (!kitAddress) return post(workForm().action, body, bar);
  const typed = [...body].flatMap(([name, value]) => (typeof value === "string" ? [[name, value]] : []));
  return post(kitAddress, new URLSearchParams(typed), bar);
}

/** @param {Document} page @param {URL} address */
function showPage(page, address) {
  const field = fileField();
  show(page);
  fileField().replaceWith(field);
  // A reload then shows the same gains and log, and no stale notice.
  address.searchParams.delete("done");
  if (address.pathname === LAB_URL) history.replaceState(null, "", address);
  const news =
    document.querySelector("main [role=alert]") && document.querySelector("[aria-invalid]")
      ? document.querySelector("[aria-invalid]")
      : document.querySelector("main [role=alert], main [role=status]");
  if (news instanceof HTMLElement) {
    news.tabIndex = Math.max(news.tabIndex, -1);
    news.focus();
  }
}

/**
 * @param {XMLHttpRequest} answer @param {FormData} body @param {() => void} replaced
 * @returns {Promise<string | undefined>} what went wrong, if the server's own page does not say
 */
async function showAnswer(answer, body, replaced) {
  const address = new URL(answer.responseURL);
  if (address.pathname === "/login") throw new SignedOut("You were signed out");
  const fileName = /filename="(.*?)"/.exec(answer.getResponseHeader("Content-Disposition") ?? "")?.[1];
  const page = parse(fileName ? "" : await answer.response.text());
  const isResult = address.pathname.startsWith("/submissions/");
  if (!fileName && !isResult && !page.getElementById("work")) {
    return page.querySelector("[role=alert]")?.textContent ?? `The server answered with error ${answer.status}. Try again in a moment.`;
  }
  confirmSent(body);
  unsay();
  if (fileName) {
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(answer.response), download: fileName });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  } else if (isResult) {
    location.assign(address);
  } else {
    showPage(page, address);
    replaced();
  }
}

/** Where attempts are limited, or the last one counts, a blank answer could cost marks for good. */
function acceptsBlanks() {
  const blanks = answerFields().filter((field) => !field.isInWords && !field.value.trim());
  if (blanks.length === 0 || !workForm().hasAttribute("data-asks-of-blanks")) return true;
  const count = blanks.length === 1 ? "One question has" : `${blanks.length} questions have`;
  if (confirm(`${count} no answer, and will earn no points. Use an attempt anyway?`)) return true;
  blanks[0].current.focus();
  return false;
}

/** It asks the server, since a group-mate may have handed in since the page was drawn. */
async function acceptsCaution() {
  const saved = (await saveAll()) && answerFields().length > 0 ? await load().catch(() => null) : null;
  const mayReplace = document.querySelector("#checks-left.held") && "These answers may take the place of any that still wait for their check.";
  const caution = saved ? saved.caution : mayReplace;
  return !caution || confirm(`${caution} Hand in anyway?`);
}

/** @param {HTMLButtonElement} button @param {() => void} replaced */
async function submit(button, replaced) {
  const file = button.hasAttribute("formaction") ? undefined : fileField().files?.[0];
  const bar = Object.assign(document.createElement("progress"), { ariaLabel: "Sent so far" });
  const fail = (/** @type {(string | Node)[]} */ ...why) =>
    say(button, "notice failed", "alert", ...why, ` Your ${file ? "file and " : ""}answers are still here.`);
  // The form is read now, so that what is handed in is what was on show.
  const body = new FormData(workForm(), button);
  markChanges(body);
  say(button, "sending", "status", file ? `Sending ${file.name}` : "Working…", bar);
  try {
    if (!button.hasAttribute("data-hands-in")) await saveAll();
    else if (!(await acceptsCaution())) return unsay();
    let answer = await send(body, button, bar);
    if (answer.status === 403) {
      body.set("csrf", (await load()).csrf);
      answer = await send(body, button, bar);
    }
    const problem = await showAnswer(answer, body, replaced);
    if (problem) fail(problem);
  } catch (error) {
    if (error instanceof SignedOut) fail(`${error.message}, so nothing was handed in. `, signInLink(), ", then send it again.");
    else fail("The upload was not confirmed. Check your connection and send it again: the same log and answers never use two attempts.");
  }
}

/** @param {() => void} replaced called when the server's copy of the page has taken this one's place */
export function sendInPlace(replaced) {
  document.addEventListener("submit", async (event) => {
    const { target, submitter: button } = event;
    if (target !== workForm() || !(button instanceof HTMLButtonElement)) return;
    event.preventDefault();
    if (isSending || (button.hasAttribute("data-hands-in") && !acceptsBlanks())) return;
    /** @param {boolean} isBusy */
    const hold = (isBusy) => {
      isSending = isBusy;
      for (const field of answerFields()) field.hold(isBusy);
    };
    hold(true);
    await submit(button, replaced);
    hold(false);
  });
}
