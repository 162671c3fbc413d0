// The campus's side of single sign-on: a certified OpenID Connect provider, and a mail server.

import { execFileSync } from "node:child_process";
import { generateKeyPairSync, randomUUID, sign } from "node:crypto";
import { EventEmitter, on, once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { tmpdir } from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";

import Provider from "oidc-provider";

/** @typedef {import("node:test").TestContext} Test */
/** @typedef {{ kid: string, privateKey: import("node:crypto").KeyObject }} Key */

export const CLIENT_ID = "upright";
/** It has each character that must be encoded for Basic authentication. */
export const SECRET = "s3cret~with+a:colon/and%25=";
const SIGN_IN_PAGE = `<!doctype html><title>Campus</title><form method="post">
  <label>Campus id <input name="id"></label> <label>Campus email <input name="email"></label>
  <button>Enter</button> <button name="cancel" value="yes">Cancel</button></form>`;

/** Listens until the test ends. @param {Test} test @param {net.Server} server @returns {Promise<number>} */
async function listen(test, server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  test.after(() => server.close().closeAllConnections?.());
  return server.address().port;
}

/** @returns {Promise<number>} */
export async function freePort() {
  const server = net.createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** @returns {Key} */
export function newKey() {
  return { kid: randomUUID(), ...generateKeyPairSync("rsa", { modulusLength: 2048 }) };
}

/** A private authority's file, and a certificate for localhost from it. @param {Test} test */
export function privateAuthority(test) {
  const folder = mkdtempSync(path.join(tmpdir(), "upright-authority-"));
  test.after(() => rmSync(folder, { recursive: true }));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
  for (const rest of [
    "-subj /CN=Campus -keyout ca.key -out ca.pem",
    "-subj /CN=localhost -keyout key.pem -out cert.pem -CA ca.pem -CAkey ca.key" +
      " -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE",
  ]) {
    execFileSync("openssl", `${request} ${rest}`.split(" "), { cwd: folder, stdio: "pipe" });
  }
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => readFileSync(path.join(folder, name)));
  return { file: path.join(folder, "ca.pem"), tls: { key, cert } };
}

/** @param {string} token @param {Key} key @param {{ header?: object, claims?: object, key?: Key }} change */
function reissue(token, key, change) {
  const [header, claims] = token.split(".", 2).map((part) => JSON.parse(Buffer.from(part, "base64url")));
  const parts = [{ ...header, ...change.header }, { ...claims, ...change.claims }];
  const signed = parts.map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  return `${signed}.${sign("sha256", Buffer.from(signed), (change.key ?? key).privateKey).toString("base64url")}`;
}

/**
 * Starts a provider on localhost that insists on PKCE, and lets in whoever types an id.
 * An id that begins with "entra" has Entra ID's claims, which lack `email_verified`.
 * @param {Test} test
 * @param {string} site Upright's address.
 * @param {{ method: string, tls?: object }} options `method` is the one way to authenticate that it offers.
 */
export async function startProvider(test, site, { method, tls }) {
  const server = tls ? https.createServer(tls) : http.createServer();
  const issuer = `${tls ? "https" : "http"}://localhost:${await listen(test, server)}`;
  /** @type {Map<string, string>} */
  const addresses = new Map();
  const campus = {
    issuer,
    isDown: false,
    /** What to alter in each ID token, if anything. */
    change: null,
    /** How long ago it says that each sign-in was. */
    ageS: 0,
    /** Withdraws its signing key for a new one. */
    rotateKey: () => void (answer = build(newKey())),
  };

  /** @param {Key} key */
  function build(key) {
    const secret = method === "none" ? {} : { client_secret: SECRET };
    const client = { client_id: CLIENT_ID, token_endpoint_auth_method: method, ...secret };
    const lifetimes = ["AccessToken", "Grant", "IdToken", "Interaction", "Session"].map((name) => [name, 3600]);
    const provider = new Provider(issuer, {
      clients: [{ ...client, redirect_uris: [`${site}/sign-on/callback`] }],
      clientAuthMethods: [method],
      pkce: { required: () => true },
      jwks: { keys: [{ ...key.privateKey.export({ format: "jwk" }), kid: key.kid }] },
      cookies: { keys: ["a key for the provider's cookies"] },
      claims: { email: ["email", "email_verified"], profile: ["preferred_username"] },
      features: { devInteractions: { enabled: false } },
      ttl: Object.fromEntries(lifetimes),
      renderError: (context, error) => void (context.body = error),
      findAccount: (_, sub) => {
        const email = addresses.get(sub);
        const more = sub.startsWith("entra") ? { preferred_username: email } : { email_verified: true };
        return { accountId: sub, claims: () => ({ sub, email, ...more }) };
      },
    });
    provider.use(async (context, next) => {
      if (context.path.startsWith("/interaction/")) return interact(provider, context);
      await next();
      const token = context.body?.id_token;
      if (token && campus.change) context.body.id_token = reissue(token, key, campus.change);
    });
    return provider.callback();
  }

  /** @param {Provider} provider @param {import("koa").Context} context */
  async function interact(provider, context) {
    const { req, res } = context;
    const { prompt, session, params } = await provider.interactionDetails(req, res);
    const finish = async (result) => context.redirect(await provider.interactionResult(req, res, result));
    if (prompt.name === "consent") {
      const grant = new provider.Grant({ accountId: session.accountId, clientId: CLIENT_ID });
      grant.addOIDCScope(params.scope);
      return finish({ consent: { grantId: await grant.save() } });
    }
    if (context.method === "GET") return void (context.body = SIGN_IN_PAGE);
    const form = new URLSearchParams(await text(req));
    if (form.has("cancel")) return finish({ error: "access_denied", error_description: "<b>Cancelled</b>" });
    addresses.set(form.get("id"), form.get("email"));
    return finish({ login: { accountId: form.get("id"), ts: Math.floor(Date.now() / 1000) - campus.ageS } });
  }

  let answer = build(newKey());
  server.on("request", (request, response) =>
    campus.isDown ? response.writeHead(503).end() : answer(request, response),
  );
  return campus;
}

/** Starts a mail server that takes every message. @param {Test} test */
export async function startMail(test) {
  const events = new EventEmitter();
  const inbox = on(events, "message");
  const server = net.createServer((socket) => {
    socket.unref().write("220 ready\r\n");
    let message = null;
    createInterface({ input: socket, crlfDelay: Infinity }).on("error", () => socket.destroy()).on("line", (line) => {
      if (message && line !== ".") return message.push(line);
      // Quoted-printable folds long lines.
      if (message) events.emit("message", message.join("\n").replaceAll("=\n", ""));
      message = line === "DATA" ? [] : null;
      socket.write(message ? "354 go on\r\n" : "250 ok\r\n");
    });
  });
  const port = await listen(test, server);
  return {
    flags: [`--smtp-url=smtp://127.0.0.1:${port}`, "--mail-from=lab@example.edu"],
    /** @returns {Promise<string>} */
    next: async () => (await inbox.next()).value[0],
  };
}
