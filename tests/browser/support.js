// Starts the built binary and a headless Chromium for the browser tests.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

import { chromium } from "playwright-core";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const TARGET = process.env.CARGO_TARGET_DIR ?? "target";
export const UPRIGHT = path.resolve(ROOT, TARGET, "debug/upright");
const BROWSERS = ["chromium", "chromium-browser", "google-chrome"];
const PATIENCE_MS = 60_000;

/** @typedef {import("playwright-core").Page} Page */

/** @returns {string} */
function findChromium() {
  const folders = (process.env.PATH ?? "").split(path.delimiter);
  const candidates = BROWSERS.flatMap((name) => folders.map((dir) => path.join(dir, name)));
  const found = process.env.CHROMIUM ?? candidates.find((file) => existsSync(file));
  if (!found) throw new Error("Chromium is not on PATH; install it, or set CHROMIUM to its path");
  return found;
}

/**
 * Starts a server on an empty data folder, and a browser. Both end with the test.
 * @param {import("node:test").TestContext} test
 * @param {string[]} args
 * @param {{ fullClass?: boolean }} [options] The demo is the small one, unless `fullClass` is set.
 */
export async function startSite(test, args, { fullClass = false } = {}) {
  if (!existsSync(UPRIGHT)) throw new Error(`${UPRIGHT} is missing; run cargo build first`);
  const data = mkdtempSync(path.join(tmpdir(), "upright-browser-"));
  const env = { ...process.env, DATABASE_URL: "", UPRIGHT_LOG_FILTER: "warn" };
  const size = args[0] === "demo" && !fullClass ? ["--small"] : [];
  const server = spawn(UPRIGHT, [...args, ...size, "--data", data], { env, stdio: ["ignore", "pipe", 2] });
  const exited = once(server, "exit");
  test.after(async () => {
    server.kill();
    await exited;
    rmSync(data, { recursive: true });
  });
  const [greeting] = await Promise.race([once(createInterface(server.stdout), "line"), exited]);
  if (typeof greeting !== "string") throw new Error("the server did not start");
  const url = greeting.split(" ").at(-1);

  const browser = await chromium.launch({ executablePath: findChromium() });
  test.after(() => browser.close());
  /** @type {string[]} */
  const violations = [];
  return {
    url,
    /** What the content security policy blocked, on any page so far. */
    violations,
    /** @param {string[]} command @returns {string} */
    admin: (command) =>
      execFileSync(UPRIGHT, ["admin", ...command, "--data", data, "--public-url", url], {
        env,
        encoding: "utf8",
      }),
    /**
     * A fresh browser profile, without JavaScript unless the options turn it on.
     * @param {string} link
     * @param {import("playwright-core").BrowserContextOptions} [options]
     * @returns {Promise<Page>}
     */
    async visit(link, options = {}) {
      const page = await browser.newPage({ javaScriptEnabled: false, ...options });
      page.setDefaultTimeout(PATIENCE_MS);
      page.on("console", (message) => {
        if (message.text().includes("Content Security Policy")) violations.push(message.text());
      });
      await page.goto(link);
      return page;
    },
  };
}

/** Clicks a button or link. @param {Page} page @param {string} name */
export function press(page, name) {
  const options = { name, exact: true };
  return page.getByRole("button", options).or(page.getByRole("link", options)).click();
}

/** Clicks, and returns the file that comes down. @param {Page} page @param {string} name */
export async function download(page, name) {
  const [file] = await Promise.all([page.waitForEvent("download"), press(page, name)]);
  return { name: file.suggestedFilename(), path: await file.path() };
}

/** Signs in to the demo from its sign-in page. @param {Page} page @param {string} login */
export async function signIn(page, login) {
  await page.getByLabel("Login").fill(login);
  await page.getByLabel("Password").fill("upright-demo");
  await press(page, "Sign in");
  await page.getByRole("button", { name: "Sign out" }).waitFor();
}

/** Runs in the browser, once axe's source has. @returns {Promise<string[]>} */
export async function findFaults() {
  await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
  const { violations } = await window.axe.run({ resultTypes: ["violations"] });
  const faults = violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .map(({ id, nodes }) => `${id} in ${nodes.length}, such as ${nodes[0].html.slice(0, 160)}`);
  const { scrollWidth, clientWidth } = document.documentElement;
  if (scrollWidth > clientWidth) faults.push(`${scrollWidth} px wide in ${clientWidth} px`);
  return faults;
}
