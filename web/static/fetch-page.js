// Fetches one of the site's own pages, for scripts that show a part of it without reloading.

/** Rejects if the server cannot be reached. @param {string} url @param {AbortSignal} [signal] */
export async function fetchPage(url, signal) {
  const reply = await fetch(url, { signal, cache: "no-store" });
  return { reply, page: new DOMParser().parseFromString(await reply.text(), "text/html") };
}
