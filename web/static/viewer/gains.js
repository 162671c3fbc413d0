// Reads the typed gains here, so that a run can start while the server is out of reach.

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const LARGEST = 1e6;

/**
 * Takes the same lists as the server. Throws an error that says what to change.
 * @param {string} text
 * @param {string[]} names
 * @returns {number[]}
 */
export function parseGains(text, names) {
  if (names.length === 0) return [];
  const words = text.replaceAll("\u2212", "-").match(/[^\s,;[\]]+/g) ?? [];
  const bad = words.find((word) => !NUMBER.test(word) || Math.abs(Number(word)) > LARGEST);
  if (bad) {
    throw new Error(
      `"${bad.slice(0, 40)}" is not a gain. Give numbers within a million of zero, with a point for decimals.`,
    );
  }
  if (words.length !== names.length) {
    throw new Error(`This lab takes ${names.length} gains, and the box holds ${words.length}.`);
  }
  return words.map(Number);
}
