// The pages of a launch from an LMS. Each works without this, but for closing a registration.

import { sendFormsOnce } from "./site/once.js";

const back = document.querySelector("form#return");
if (back instanceof HTMLFormElement) back.submit();

sendFormsOnce();

const finish = document.querySelector("button#close");
if (finish instanceof HTMLButtonElement) {
  finish.hidden = false;
  // The message holds nothing, so it may go to whichever page opened this one.
  const close = () => (window.opener ?? window.parent).postMessage({ subject: "org.imsglobal.lti.close" }, "*");
  finish.addEventListener("click", close);
}
