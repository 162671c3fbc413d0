// The pages of a launch from an LMS. Each works without this, but for closing a registration.

const back = document.querySelector("form#return");
if (back instanceof HTMLFormElement) back.submit();

// A second click would find the launch already used.
for (const form of document.querySelectorAll("form")) {
  let isSent = false;
  form.addEventListener("submit", (event) => {
    if (isSent) event.preventDefault();
    isSent = true;
  });
  addEventListener("pageshow", () => (isSent = false));
}

const finish = document.querySelector("button#close");
if (finish instanceof HTMLButtonElement) {
  finish.hidden = false;
  // The message holds nothing, so it may go to whichever page opened this one.
  const close = () => (window.opener ?? window.parent).postMessage({ subject: "org.imsglobal.lti.close" }, "*");
  finish.addEventListener("click", close);
}
