// The page's requests. Each fails with an error that is written for the student.

import { lab } from "./page.js";

const PATIENCE_MS = 120_000;

export class SignedOut extends Error {}

/**
 * @typedef {{dt_s: number, rotor_deg: number[], pendulum_deg: number[]}} Prediction
 * @typedef {{login: string, csrf: string, questions: number, answered: number, caution: string | null, refusal: string | null}} Status
 */

/** @param {string} path @param {FormData | URLSearchParams} [body] */
async function request(path, body) {
  const options = { method: body ? "POST" : "GET", body, signal: AbortSignal.timeout(PATIENCE_MS) };
  const response = await fetch(lab.url + path, options).catch(() => {
    throw new Error("The server could not be reached. Check your connection and try again.");
  });
  if (response.redirected) throw new SignedOut("You have been signed out. Sign in again, then try again here.");
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  const general = response.status === 403 ? "Your account may not do this." : "Try again in a minute.";
  throw new Error(refusal.problem ?? `The server answered with error ${response.status}. ${general}`);
}

/** @returns {Promise<Status>} */
export async function status() {
  const now = await (await request("/bench/status")).json();
  if (now.login === lab.login) return now;
  throw new SignedOut(`This page is ${lab.login}'s, but ${now.login} is now signed in. Sign in as ${lab.login}.`);
}

/** @param {string} gains @returns {Promise<Prediction | null>} */
export async function prediction(gains) {
  const response = await request(`/bench/prediction?${new URLSearchParams({ gains })}`);
  return (await response.json()).prediction;
}

/** @param {number[]} gains @param {boolean} swingsUp */
export async function virtualLog(gains, swingsUp) {
  const { csrf } = await status();
  const form = new URLSearchParams({ csrf, gains: gains.join(","), swing_up: String(swingsUp) });
  const response = await request("/kit", form);
  return new Uint8Array(await response.arrayBuffer());
}

/**
 * Hands a log in, or only has it kept. Sending the same log twice uses one attempt.
 * @param {File} log
 * @param {boolean} isOnlyKept
 * @returns {Promise<string>} the page to go to
 */
export async function send(log, isOnlyKept) {
  const form = new FormData();
  form.set("csrf", (await status()).csrf);
  if (isOnlyKept) form.set("keep", "true");
  form.set("file", log);
  return (await (await request("/bench/submissions", form)).json()).location;
}
