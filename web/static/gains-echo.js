// Says how the server reads a box of gains, as they are typed.

const TYPING_PAUSE_MS = 400;
const PATIENCE_MS = 10_000;

/**
 * Rejects if the server cannot be reached.
 * @param {string} labUrl @param {string} typed
 * @returns {Promise<{echo?: string, gains?: string, problem?: string}>}
 */
export async function readGains(labUrl, typed) {
  const reply = await fetch(`${labUrl}/gains?${new URLSearchParams({ gains: typed })}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
  return reply.json();
}

/** @param {string} labUrl @param {HTMLInputElement} box @param {HTMLElement} line */
export function echoGains(labUrl, box, line) {
  let timer = 0;
  const show = async () => {
    const typed = box.value;
    const read = typed.trim() ? await readGains(labUrl, typed).catch(() => null) : null;
    if (typed === box.value) line.textContent = read?.echo ?? read?.problem ?? "";
  };
  box.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(show, TYPING_PAUSE_MS);
  });
  show();
}
