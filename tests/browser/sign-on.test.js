// Single sign-on against a real provider on localhost, which is another site to Upright's 127.0.0.1.
// With SCREENSHOTS set to a folder, it also saves a picture of each page that it checks.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import path from "node:path";
import { test } from "node:test";

import axe from "axe-core";

import { CLIENT_ID, SECRET, freePort, newKey, privateAuthority, startMail, startProvider } from "./provider.js";
import { download, findFaults, press, startSite } from "./support.js";

/** @typedef {import("./support.js").Page} Page */

const CONTINUE = "Continue with Campus ID";
const CONNECT = "Connect and continue";
const PASSWORD = "a long password";
const HELP = "the lab office";

/**
 * @param {import("node:test").TestContext} t
 * @param {{ method: string, tls?: object }} options
 * @param {string[]} flags
 */
async function startCampus(t, options, flags) {
  const address = `127.0.0.1:${await freePort()}`;
  const campus = await startProvider(t, `http://${address}`, options);
  const site = await startSite(t, [
    "serve",
    `--listen=${address}`,
    `--public-url=http://${address}`,
    `--oidc-issuer=${campus.issuer}`,
    `--oidc-client-id=${CLIENT_ID}`,
    `--oidc-client-secret=${options.method === "none" ? "" : SECRET}`,
    "--oidc-name=Campus ID",
    `--oidc-help=${HELP}`,
    "--log-filter=error",
    ...flags,
  ]);
  /** A new browser. @param {string} link */
  const visit = (link) => site.visit(new URL(link, site.url).href, { javaScriptEnabled: true, ignoreHTTPSErrors: true });
  /** @param {string[]} command @returns {string} */
  const linkFrom = (...command) => site.admin(command).match(/http\S+/)[0];
  return { site, campus, visit, linkFrom };
}

/** Signs in on the provider's page. @param {Page} page @param {string} id */
async function enter(page, id, email = `${id}@example.edu`) {
  await page.getByLabel("Campus id", { exact: true }).fill(id);
  await page.getByLabel("Campus email").fill(email);
  await press(page, "Enter");
  await page.getByRole("main").waitFor();
}

/** @param {Page} page @param {string} id @param {string} [email] */
async function signOn(page, id, email) {
  await press(page, CONTINUE);
  await enter(page, id, email);
  return page;
}

/** Follows a link's page through to the account. @param {Page} page @param {string} id */
async function connect(page, id) {
  await press(await signOn(page, id), CONNECT);
  await page.getByRole("button", { name: "Sign out" }).waitFor();
  return page;
}

/** @param {Page} page @param {string | RegExp} words */
async function says(page, words) {
  await page.waitForLoadState();
  assert.match(await page.locator("body").innerText(), new RegExp(words));
}

/** The login as which the browser is signed in, or null. @param {Page} page @param {string} site */
async function loginOf(page, site) {
  const reply = await page.request.get(`${site}/account`);
  return (await reply.text()).match(/Login<\/th><td[^>]*>([^<]+)/)?.[1] ?? null;
}

/** Fails unless the page is accessible and fits a phone. @param {Page} page @param {string} name */
async function check(page, name) {
  await page.waitForLoadState();
  if (process.env.SCREENSHOTS) await page.screenshot({ path: path.join(process.env.SCREENSHOTS, `${name}-wide.png`) });
  const wide = page.viewportSize();
  await page.setViewportSize({ width: 390, height: 800 });
  await page.evaluate(axe.source);
  const faults = await page.evaluate(findFaults);
  if (process.env.SCREENSHOTS) await page.screenshot({ path: path.join(process.env.SCREENSHOTS, `${name}-narrow.png`) });
  await page.setViewportSize(wide);
  assert.deepEqual(faults, [], name);
}

/** Makes a course with these students, and gives their links. @param {Page} page @param {string[]} logins */
async function teach(page, logins) {
  await press(page, "Upright");
  await page.getByLabel("Title").fill("Control");
  await page.getByLabel("Term").fill("Autumn");
  await press(page, "Create course");
  await page.getByRole("link", { name: "People", exact: true }).first().click();
  const rows = logins.map((login) => `${login},${login}@example.edu\n`);
  const buffer = Buffer.from(`login,email\n${rows.join("")}`);
  await page.getByLabel("Roster file").setInputFiles({ name: "roster.csv", mimeType: "text/csv", buffer });
  await press(page, "Preview");
  await page.getByRole("button", { name: /^Apply/ }).click();
  const sheet = readFileSync((await download(page, "Download invitation links")).path, "utf8");
  return logins.map((login) => sheet.match(new RegExp(`^${login},.*(http[^,]+)`, "m"))[1]);
}

/** @param {Page} page */
async function choosePassword(page, button = "Save and sign in") {
  await page.getByLabel("New password").fill(PASSWORD);
  await page.getByLabel("Repeat it").fill(PASSWORD);
  await press(page, button);
  await page.getByRole("button", { name: "Sign out" }).waitFor();
  return page;
}

test("beside passwords, an identity joins an account only with proof", async (t) => {
  const mail = await startMail(t);
  const { site, campus, visit, linkFrom } = await startCampus(t, { method: "client_secret_basic" }, mail.flags);
  const who = (page) => loginOf(page, site.url);
  const instructor = await choosePassword(await visit(linkFrom("create-user", "instructor")));
  const [first, second, third] = await teach(instructor, ["student-01", "student-02", "student-03"]);
  const student = await visit(first);

  await t.test("an invitation joins it, and the next sign-in leads to the page that was asked for", async () => {
    await check(student, "invitation");
    await signOn(student, "entra-01", "student-01@example.edu");
    await says(student, /as student-01@example.edu[^]*account of student-01/);
    await check(student, "confirm");
    await press(student, CONNECT);
    assert.equal(await who(student), "student-01");
    assert.equal((await student.request.get(first)).status(), 410);

    const page = await visit("/courses/1");
    await check(page, "login");
    await signOn(page, "entra-01", "renamed@example.edu");
    assert.deepEqual([page.url(), await who(page)], [`${site.url}/courses/1`, "student-01"]);
    await instructor.goto(`${site.url}/courses/1/people`);
    await says(instructor, "Not signed in yet: 2");
    await check(instructor, "people");
  });

  await t.test("a claimed address opens nothing, and its link goes to the roster's address", async () => {
    const page = await signOn(await visit("/login"), "someone-else", "student-02@example.edu");
    await says(page, `opens no account here yet[^]*ask ${HELP}`);
    await check(page, "unlinked");
    await press(page, "Email me a link");
    await says(page, "a link is on its way");
    const message = await mail.next();
    assert.match(message, /^To: student-02@example.edu$/m);
    assert.equal(await who(page), null);

    // The instructor gets in first, by the downloaded link, and leaves two ways in.
    const squatter = await connect(await visit(second), "squatter");
    await squatter.goto(`${site.url}/password`);
    await check(squatter, "add-password");
    await choosePassword(squatter, "Save");
    const owner = await signOn(await visit(linkFrom("reset-password", "student-02")), "student-02");
    await says(owner, "ends the account's other ways to sign in: its password, Campus ID");
    await press(owner, CONNECT);
    assert.deepEqual([await who(owner), await who(squatter)], ["student-02", null]);
    await squatter.goto(`${site.url}/login`);
    await press(squatter, CONTINUE);
    await says(squatter, "was disconnected");
    await squatter.getByLabel("Your login").fill("student-02");
    await squatter.getByLabel("Password").fill(PASSWORD);
    await press(squatter, CONNECT);
    await says(squatter, "do not match");
  });

  await t.test("a mailed link joins it, and no identity opens two accounts", async () => {
    await student.goto(third);
    await press(student, CONTINUE);
    await says(student, "already opens the account student-01");
    await check(student, "taken");
    const page = await signOn(await visit("/login"), "student-03");
    await press(page, "Email me a link");
    await page.goto((await mail.next()).match(/http\S+/)[0]);
    await press(page, CONTINUE);
    await press(page, CONNECT);
    assert.equal(await who(page), "student-03");
  });

  await t.test("a password or a session joins it, and a session cannot remove the password", async () => {
    const page = await signOn(await visit("/courses/1/people"), "staff");
    await page.getByLabel("Your login").fill("instructor");
    await page.getByLabel("Password").fill(PASSWORD);
    await press(page, CONNECT);
    await says(page, "Import a roster");
    await press(page, "Your account");
    await check(page, "account");
    await press(page, "Remove Campus ID");
    assert.deepEqual([await who(page), await who(instructor)], ["instructor", null]);
    await press(page, "Connect Campus ID");
    await enter(page, "staff");
    await press(page, "Not you?");
    await enter(page, "other-staff");
    await press(page, CONNECT);
    await says(page, "As other-staff@example.edu");
    assert.equal(await page.getByRole("button", { name: /Remove/ }).count(), 1);
  });

  await t.test("after a sign-out the provider asks who is there", async () => {
    await student.goto(site.url);
    await press(student, "Sign out");
    await signOn(student, "student-03");
    assert.equal(await who(student), "student-03");

    // This provider's session is an hour old, and the prompt is taken out of the request.
    campus.ageS = 3600;
    const page = await signOn(await visit("/login"), "student-03");
    campus.ageS = 0;
    await press(page, "Sign out");
    const begun = await page.request.get(`${site.url}/sign-on`, { maxRedirects: 0 });
    await page.goto(begun.headers().location.replace("&prompt=login&max_age=0", "&max_age=9999"));
    await says(page, "did not have you sign in again");
    assert.equal(await who(page), null);
  });

  await t.test("an admin sees and removes an identity", async () => {
    const admin = await choosePassword(await visit(linkFrom("create-user", "admin", "--role=admin")));
    await press(admin, "Accounts");
    await check(admin, "accounts");
    await admin.getByRole("row", { name: "student-03" }).getByRole("link", { name: "Campus ID" }).click();
    await check(admin, "identities");
    await press(admin, "Remove Campus ID");
    await says(admin, "has no way to sign in");
    assert.equal(await who(student), null);
  });
  assert.deepEqual(site.violations, []);
});

test("in place of passwords, over https with a private authority", async (t) => {
  const { file, tls } = privateAuthority(t);
  const flags = ["--passwords=off", "--oidc-prompt=always", `--ca-file=${file}`];
  const { site, visit, linkFrom } = await startCampus(t, { method: "client_secret_post", tls }, flags);
  const opens = async (page, course) => (await page.request.get(`${site.url}/courses/${course}`, { maxRedirects: 0 })).ok();
  const outsider = await connect(await visit(linkFrom("create-user", "outsider")), "outsider");
  const instructor = await connect(await visit(linkFrom("create-user", "instructor")), "instructor");
  const handed = await teach(outsider, ["student-01", "student-02"]);
  const student = await connect(await visit(handed[0]), "student-01");
  const squatter = await connect(await visit(handed[1]), "squatter");
  const [joinLink] = await teach(instructor, ["student-01", "student-02"]);

  await t.test("no page offers a password", async () => {
    const reset = linkFrom("reset-password", "outsider");
    for (const link of ["/login", "/forgot-password", "/account", "/password", reset, joinLink]) {
      await student.goto(new URL(link, site.url).href);
      assert.doesNotMatch(await student.content(), /password/i, link);
    }
    await check(student, "join");
  });

  await t.test("an identity from a downloaded link opens no other instructor's course", async () => {
    assert.deepEqual([await opens(squatter, 1), await opens(squatter, 2)], [true, false]);
    const owner = await connect(await visit(linkFrom("reset-password", "student-02")), "student-02");
    assert.deepEqual([await opens(owner, 2), await opens(squatter, 1)], [true, false]);
  });

  await t.test("a join link needs an identity that the account has", async () => {
    const staff = await signOn(await visit(joinLink), "instructor-again");
    await says(staff, "not enough by itself");
    const { value } = (await staff.context().cookies(site.url)).find(({ name }) => name === "upright_session");
    const csrf = createHash("sha256").update("csrf").update(value, "hex").digest("hex");
    const form = { csrf, state: new URL(staff.url()).searchParams.get("state") };
    assert.equal((await staff.request.post(`${site.url}/sign-on/join`, { form })).status(), 422);
    const page = await connect(await visit(joinLink), "student-01");
    assert.equal(page.url(), `${site.url}/courses/2`);
    assert.deepEqual([await opens(page, 2), await opens(student, 1)], [true, false]);
  });

  await t.test("the provider can be made to ask every time, without a sign-out", async () => {
    await student.goto(site.url);
    await signOn(student, "student-02");
    assert.equal(await loginOf(student, site.url), "student-02");
  });
});

test("a public client follows a change of key, and names the cause of each refusal", async (t) => {
  const { site, campus, visit, linkFrom } = await startCampus(t, { method: "none" }, []);
  const begin = `${site.url}/sign-on?next=/notices`;
  campus.isDown = true;
  const page = await visit(begin);
  await says(page, `could not be fetched.*503[^]*ask ${HELP}`);
  await check(page, "refused");
  campus.isDown = false;
  await page.goto(linkFrom("create-user", "instructor"));
  await press(page, CONTINUE);
  await press(page, "Cancel");
  await says(page, 'error "access_denied" \\(<b>Cancelled</b>\\)');
  await page.goto(linkFrom("reset-password", "instructor"));
  await connect(page, "staff");

  /** The address at which the provider would send this browser back. */
  async function answer() {
    await page.context().clearCookies({ name: "upright_session" });
    let next = begin;
    while (!next.startsWith(`${site.url}/sign-on/callback`)) {
      next = new URL((await page.request.get(next, { maxRedirects: 0 })).headers().location, next).href;
    }
    return next;
  }
  /** @param {string} link @param {string} cause */
  async function assertRefused(link, cause, browser = page) {
    assert.equal((await browser.goto(link)).status(), 403, cause);
    await says(browser, cause);
    assert.equal(await loginOf(browser, site.url), null);
  }

  const now = Date.now() / 1000;
  for (const [change, cause] of [
    [{ key: newKey() }, "signature is wrong"],
    [{ header: { kid: "unknown" } }, "key that its issuer does not publish"],
    [{ header: { alg: "none" } }, 'algorithm "none"'],
    [{ header: { alg: "HS256" } }, 'algorithm "HS256"'],
    [{ claims: { iss: "https://other.example.edu" } }, "its issuer is"],
    [{ claims: { aud: "another-client" } }, "its audience"],
    [{ claims: { nonce: "another" } }, "its nonce"],
    [{ claims: { exp: now - 600 } }, "has expired"],
    [{ claims: { sub: "" } }, "lacks a subject"],
  ]) {
    campus.change = change;
    await assertRefused(await answer(), cause);
  }
  campus.change = null;
  await assertRefused((await answer()).replace(/iss=[^&]+/, "iss=elsewhere"), 'its issuer is "elsewhere"');
  await assertRefused((await answer()).replace(/&iss=[^&]+/, ""), "lacks its issuer");
  await assertRefused((await answer()).replace("state=", "state=A"), "not made by this site");
  // A code from one sign-in is no use in another, whose PKCE verifier differs.
  const code = (await answer()).match(/code=[^&]+/)[0];
  await page.goto((await answer()).replace(/code=[^&]+/, code));
  await says(page, "invalid_grant");

  campus.rotateKey();
  await page.goto(begin);
  await enter(page, "staff");
  assert.equal(page.url(), `${site.url}/notices`);
  const genuine = await answer();
  await assertRefused(genuine, "another browser", await visit("/login"));
  await page.goto(genuine);
  assert.equal(await loginOf(page, site.url), "instructor");
  await page.context().clearCookies({ name: "upright_session" });
  await assertRefused(genuine, "replayed");
});
