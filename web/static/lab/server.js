// What the lab's page asks of the server in the background.

/** @typedef {{typed: string, echo: string | null, problem: string | null}} Answer */
/** @typedef {{login: string, csrf: string, state: string, caution: string | null, answers: Record<string, Answer>}} Saved */

const PATIENCE_MS = 10_000;

export class SignedOut extends Error {}

/** It is replaced whenever the server sends the page again. */
export const workForm = () => /** @type {HTMLFormElement} */ (document.getElementById("work"));

export const { page: LAB_URL = "", login: LOGIN = "" } = workForm().dataset;

const tokenField = () => /** @type {HTMLInputElement} */ (workForm().elements.namedItem("csrf"));

/** @param {RequestInit} options */
const request = (options) => fetch(`${LAB_URL}/answers`, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });

/** @param {Response} reply @returns {Promise<Saved>} */
async function read(reply) {
  if (reply.redirected) throw new SignedOut("You were signed out");
  if (!reply.ok) throw new Error(`The server answered with error ${reply.status}`);
  const saved = await reply.json();
  if (saved.login !== LOGIN) throw new SignedOut(`This page is ${LOGIN}'s, but ${saved.login} is now signed in`);
  // Signing in again changes the token.
  tokenField().value = saved.csrf;
  return saved;
}

/** The saved answers. It also renews the form's token. */
export async function load() {
  return read(await request({ cache: "no-store" }));
}

/** Saves only these answers, even if the page is closing. @param {Map<string, string>} answers */
export async function save(answers) {
  const post = () => request({ method: "POST", keepalive: true, body: new URLSearchParams([["csrf", tokenField().value], ...answers]) });
  const reply = await post();
  return read(reply.status === 403 ? await load().then(post) : reply);
}

export function signInLink() {
  return Object.assign(document.createElement("a"), { href: "/login", target: "_blank", textContent: "Sign in from a new tab" });
}
