// Starts the LMS of tests/lms, whose LTI code is Open edX's.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const FOLDER = fileURLToPath(new URL("../lms", import.meta.url));

/**
 * It is on `localhost`, which is another site than Upright's 127.0.0.1. It ends with the test.
 * @param {import("node:test").TestContext} test
 * @param {string} dialect
 */
export async function startLms(test, dialect) {
  const lms = spawn("python3", ["-m", "side", dialect], { cwd: FOLDER, stdio: ["pipe", "pipe", 2] });
  const exited = once(lms, "exit");
  test.after(async () => {
    lms.stdin.end();
    await exited;
  });
  const [url] = await Promise.race([once(createInterface(lms.stdout), "line"), exited]);
  if (typeof url !== "string") throw new Error("the LMS did not start; it needs the packages in requirements.txt");
  return {
    url,
    /** Calls a method of `Control` in tests/lms/side. @param {string} name @param {...unknown} args */
    async control(name, ...args) {
      const answer = await fetch(`${url}/control/${name}`, { method: "POST", body: JSON.stringify(args) });
      if (!answer.ok) throw new Error(`${name}: ${await answer.text()}`);
      return answer.json();
    },
  };
}
