// Marking reports, a regrade request, a bulk regrade and a copy, in a real browser against the real server.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import axe from "axe-core";

import { download, press, startSite } from "./support.js";

test("staff mark a report, answer a request, regrade and copy the course", async (t) => {
  const site = await startSite(t, ["demo", "--port=0"]);
  /** @param {string} login @param {string} path */
  async function enter(login, path) {
    const page = await site.visit(site.url + path);
    await page.getByLabel("Login").fill(login);
    await page.getByLabel("Password").fill("upright-demo");
    await press(page, "Sign in");
    await page.waitForURL(site.url + path);
    return page;
  }
  const staff = await enter("instructor", "/assignments/1/marks");
  await press(staff, "Reports");
  await staff.getByLabel("One item a line").fill("Plots: 10\nDiscussion: 5");
  await press(staff, "Save the rubric");

  const student = await enter("student-01", "/assignments/1");
  const buffer = await student.pdf();
  await press(student, "Report (15 points)");
  await student.getByLabel("A PDF").setInputFiles({ name: "lab.pdf", mimeType: "application/pdf", buffer });
  await press(student, "Upload the report");
  await student.getByRole("link", { name: "lab.pdf" }).waitFor();

  await staff.reload();
  await press(staff, "Mark the next");
  assert.equal((await download(staff, "Download the PDF")).name, "report-1-student-01.pdf");
  await staff.getByLabel("Points for Plots").fill("7.5");
  await staff.getByLabel("Comment on Plots").fill("Label the axes.");
  await staff.getByLabel("Points for Discussion").fill("5");
  await press(staff, "Save and go to the next");
  await staff.getByText("1 handed in, 0 to mark").waitFor();
  await student.reload();
  await student.getByText("Label the axes.").waitFor();

  await student.goto(`${site.url}/assignments/1`);
  await press(student, "Regrade request");
  await student.getByLabel("Which part").fill("The axes have labels.");
  await press(student, "Send");
  await press(staff, "Regrade");
  await press(staff, "Start a regrade");
  await press(staff, "Apply the regrade");

  await press(staff, "Feedback Control, Demo term");
  await press(staff, "Regrade requests");
  await press(staff, "Read the request of Student 01");
  await staff.getByLabel("Reply").fill("They lack units.");
  await press(staff, "Send and resolve");
  await press(staff, "Feedback Control, Demo term");
  await press(staff, "Audit log");
  await staff.getByRole("cell", { name: "They lack units." }).waitFor();

  await press(staff, "Feedback Control, Demo term");
  await press(staff, "Settings");
  await press(staff, "Copy to a new term");
  await staff.getByLabel("Term").fill("Next term");
  await press(staff, "Copy the course");
  await staff.getByRole("heading", { name: "Feedback Control Next term" }).waitFor();
  assert.deepEqual(site.violations, []);
});

const PASSWORD = "a long password";

/** @typedef {import("./support.js").Page} Page */

/** Chooses a password at an invitation's link. @param {Page} page @param {string} link */
async function accept(page, link) {
  await page.goto(link);
  for (const field of await page.locator("input[type=password]").all()) await field.fill(PASSWORD);
  await page.locator("main button").click();
  await page.getByRole("button", { name: "Sign out" }).waitFor();
}

/** Sends a form as the person who is signed in. @param {Page} page @param {string} url @param {object} fields */
async function post(page, url, fields) {
  const csrf = await page.locator("[name=csrf]").first().inputValue();
  const reply = await page.request.post(url, { ["file" in fields ? "multipart" : "form"]: { csrf, ...fields } });
  assert.ok(reply.ok(), await reply.text());
  return reply.text();
}

/** A course in which each of these students has handed in two pages that Chromium printed. */
async function classWithReports(site, logins) {
  const staff = await site.visit("about:blank", { javaScriptEnabled: true });
  await accept(staff, site.admin(["create-user", "instructor", "--role=instructor"]).match(/http\S+/)[0]);
  const send = (path, fields = {}) => post(staff, site.url + path, fields);
  await send("/courses", { title: "Control", term: "Autumn" });
  const roster = { name: "roster.csv", mimeType: "text/csv", buffer: Buffer.from(["login", ...logins].join("\n")) };
  const preview = await send("/courses/1/roster", { file: roster });
  await send("/courses/1/roster/apply", { digest: preview.match(/name="digest" value="(.*?)"/)[1] });
  await send("/courses/1/assignments", { lab: "rotor-id", title: "" });
  await send("/assignments/1/publish");
  await send("/assignments/1/rubric", { rubric: "Plots: 10\nDiscussion: 5" });
  const invitations = (await send("/courses/1/invitations")).split("\n");
  const student = await site.visit("about:blank");
  for (const login of logins) {
    await student.goto("about:blank");
    await student.setContent(`<body style="background: #06c"><h1>${login}</h1><p style="break-before: page">Discussion`);
    const buffer = await student.pdf({ width: "150mm", height: "100mm", printBackground: true });
    await student.context().clearCookies();
    await accept(student, site.url + invitations.find((line) => line.includes(login)).match(/\/invitations\/\w+/)[0]);
    await post(student, `${site.url}/assignments/1/report`, { file: { name: "lab.pdf", mimeType: "application/pdf", buffer } });
  }
  return { staff, student };
}

/** Runs in the browser. The colour in the middle of a picture. @param {HTMLImageElement} image */
async function middleColour(image) {
  await image.decode();
  const canvas = new OffscreenCanvas(1, 1).getContext("2d");
  canvas.drawImage(image, -image.naturalWidth / 2, -image.naturalHeight / 2);
  return [...canvas.getImageData(0, 0, 1, 1).data];
}

test("ten reports are marked by keyboard alone", async (t) => {
  const site = await startSite(t, ["serve", "--listen=127.0.0.1:0"]);
  const logins = Array.from({ length: 10 }, (_, index) => `student-${String(index + 1).padStart(2, "0")}`);
  const { staff, student } = await classWithReports(site, logins);
  const { keyboard } = staff;
  const errors = [];
  staff.on("pageerror", (error) => errors.push(error.message));
  /** @param {import("playwright-core").Locator} target */
  async function tabTo(target) {
    for (let presses = 0; !(await target.evaluate((element) => element === document.activeElement)); presses++) {
      assert.ok(presses < 80, "Tab never gets there");
      await keyboard.press("Tab");
    }
  }
  const reach = async (number) => {
    await staff.waitForURL(`${site.url}/reports/${number}`, { waitUntil: "domcontentloaded" });
    await staff.locator(".item.current").waitFor();
    assert.match(await staff.locator("#authors").innerText(), new RegExp(logins[number - 1]));
  };
  /** Types the keys, sees the total that they make, and saves. */
  async function mark(number, keys, total) {
    await reach(number);
    await keyboard.type(keys);
    assert.equal(await staff.locator("#total").innerText(), total, `report ${number}`);
    await keyboard.press("Control+Enter");
  }
  async function addComment(words, points) {
    await keyboard.type(`n${words}\n${points}\n`);
    await staff.getByRole("checkbox", { name: words, checked: true }).waitFor();
  }

  await staff.goto(`${site.url}/assignments/1/reports`);
  await tabTo(staff.getByRole("button", { name: "Mark the next" }));
  await keyboard.press("Enter");
  await reach(1);
  assert.deepEqual(await staff.getByAltText("Page 1 of").evaluate(middleColour), [0, 102, 204, 255]);
  await keyboard.type(".");
  assert.deepEqual(await staff.getByAltText("Page 2 of").evaluate(middleColour), [0, 102, 204, 255]);

  // Stray keys give no mark, and what is typed outlasts a new comment.
  await keyboard.type("1 90\n");
  await keyboard.press("Control+Enter");
  await staff.getByText('Give "Plots" from 0 to 10 points, or tick a comment.').waitFor();
  await keyboard.type("oSee me, 1 to 1.");
  await keyboard.press("Escape");
  await addComment("No units", "-2");
  await addComment("No legend", "-1.5");
  await keyboard.type("j");
  await addComment("Too brief", "-3");
  assert.equal(await staff.getByLabel("Overall comment").inputValue(), "See me, 1 to 1.");
  await staff.evaluate(axe.source);
  const { violations } = await staff.evaluate(() => window.axe.run());
  assert.deepEqual(violations.filter(({ impact }) => impact === "serious" || impact === "critical"), []);
  await mark(1, "", "8.5");

  await mark(2, "fjf", "15");
  await reach(3);
  await keyboard.type("s");
  await mark(4, "1j1", "10");
  await mark(5, "121jf", "13.5");
  await mark(6, "p7,5\njp0\ncSkips the model\n", "7.5");
  await mark(7, "p1\n12jf", "5");
  await mark(8, "jfk2", "13.5");
  await mark(9, "ff1jp4\n1", "9");

  await reach(10);
  await keyboard.type("1jfk");
  await tabTo(staff.getByRole("button", { name: "Edit No units" }));
  await keyboard.press("Enter");
  await staff.getByText("This comment is on 4 reports.").waitFor();
  await keyboard.press("Tab");
  await keyboard.type("-4\n");
  await staff.getByText("The comment was changed on 4 reports.").waitFor();
  await mark(10, "", "11");
  await mark(3, "2j1", "10.5");
  await staff.getByText("10 handed in, 0 to mark").waitFor();

  const sheet = await (await staff.request.get(`${site.url}/assignments/1/marks.csv`)).text();
  const [heading, ...rows] = sheet.trim().split(/\r?\n/).map((line) => line.split(","));
  const marks = rows.map((row) => Number(row[heading.indexOf("mark")]));
  assert.deepEqual(marks, [6.5, 15, 10.5, 8, 13.5, 7.5, 5, 13.5, 7, 11]);
  await student.goto(`${site.url}/assignments/1/report`);
  await student.getByText("No units (−4)").waitFor();
  const zip = readFileSync((await download(staff, "Download all as a zip")).path, "latin1");
  assert.equal(zip.match(/%PDF-/g).length, 10);
  assert.deepEqual([...site.violations, ...errors], []);
});
