// Lets a `<form data-once>` be sent once, since a second click would find its work done and report a failure.

export function sendFormsOnce() {
  for (const form of document.querySelectorAll("form[data-once]")) {
    let isSent = false;
    form.addEventListener("submit", (event) => {
      if (isSent) event.preventDefault();
      isSent = true;
    });
    addEventListener("pageshow", () => (isSent = false));
  }
}
