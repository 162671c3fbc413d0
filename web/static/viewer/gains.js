// Reads the typed gains. A plain list is read here, so that a run can start while the server is out
// of reach. Anything else, such as MATLAB's output or decimal commas, is the server's to read.

import { readGains } from "../gains-echo.js";
import { lab } from "./page.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const LARGEST = 1e6;

/** Throws an error that says what to change. @param {string} text @returns {Promise<number[]>} */
export async function gainsIn(text) {
  const count = lab.gainNames.length;
  if (count === 0) return [];
  const words = text.replaceAll("\u2212", "-").match(/[^\s,;[\]]+/g) ?? [];
  const isGain = (/** @type {string} */ word) => NUMBER.test(word) && Math.abs(Number(word)) <= LARGEST;
  const mayGroupThousands = /\d,0\d\d/.test(text);
  if (words.length === count && words.every(isGain) && !mayGroupThousands) return words.map(Number);
  const { gains, problem } = await readGains(lab.url, text).catch(() => {
    throw new Error(`The server could not be reached to read these gains. Type ${count} plain numbers, with spaces between them.`);
  });
  if (gains === undefined) throw new Error(problem ?? "Check the gains.");
  return gains.split(",").map(Number);
}
