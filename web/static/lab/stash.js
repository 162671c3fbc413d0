// Keeps an answer in this browser from its first keystroke until the server has it, and the last gains.

import { LAB_URL, LOGIN } from "./server.js";

/**
 * @typedef {object} Stashed
 * @property {string} typed
 * @property {string[]} earlier what the server may hold that is older than `typed`
 */

/** @param {string} name */
const keyOf = (name) => `upright ${LOGIN} ${LAB_URL} ${name}`;

/** @param {string} name @returns {Stashed | null} */
export function get(name) {
  try {
    return JSON.parse(localStorage.getItem(keyOf(name)) ?? "null");
  } catch {
    return null;
  }
}

/** @param {string} name @param {Stashed | null} stashed @returns {boolean} whether the browser allowed it */
export function set(name, stashed) {
  try {
    if (stashed) localStorage.setItem(keyOf(name), JSON.stringify(stashed));
    else localStorage.removeItem(keyOf(name));
    return true;
  } catch {
    return false;
  }
}
