import fs from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { CordwoodError } from "../../../../core/base/errors.ts";
import { sendEvents } from "../../../../core/monitoring/alerts/send/riemann-connection.ts";
import { decodeReply } from "../../../../core/monitoring/alerts/send/riemann-protocol.ts";
import { riemannMetricSender } from "../../../../core/monitoring/metrics/riemann.ts";
import { parseSettings } from "../../../../core/settings/load.ts";
import { parseRiemannAddress } from "../../../../core/settings/riemann-address.ts";
import { CALM, report, withLog } from "../../../support/alerts.ts";
import { framed, OK, riemannServer } from "../../../support/riemann.ts";
import { ROOT, sandbox } from "../../../support/sandbox.ts";

const [CERT, KEY] = ["certificate.pem", "test-only-key.pem"].map((name) => join(ROOT, "test/data/tls", name));
const targetOf = (keys) => parseSettings(`alerts: [{ type: riemann, ${keys} }]`, "c.yaml").alerts[0];
const probe = async ({ url }, keys = "") => (await sendEvents([], targetOf(`url: "${url}", ${keys}`), {})).words;

test.each([
  ["tags: a", "url is missing"],
  ["url: 'udp://localhost'", "must be tcp://HOST:PORT or"],
  ["url: 'tcp://localhost:99999'", "must be tcp://HOST:PORT or"],
  ["url: 'tls://ann:pw@localhost'", "must be tcp://HOST:PORT or"],
  ["url: 'tcp://riemann.test'", "unless the target has allow_plaintext"],
  ["url: 'tcp://localhost', ca: ca.pem", "as the target has a certificate"],
  ["url: 'tls://localhost', client_cert: c.pem", "client_key is missing"],
  ["url: 'tls://localhost', client_key: k.pem", "client_cert is missing"],
  ["url: 'tls://localhost', key: k.pem", "does not apply to riemann"],
  ["url: 'tls://localhost', ttl: 0", "1s or more"],
])("the settings refuse %s", (keys, message) => {
  expect(() => targetOf(keys)).toThrow(message);
});

test("an address gets Riemann's default port", () => {
  expect(["TCP://LocalHost", "tls://[::1]/", "tls://r.test:1"].map((url) => parseRiemannAddress(url, {}))).toEqual([
    { host: "localhost", port: 5555, isTls: false },
    { host: "::1", port: 5554, isTls: true },
    { host: "r.test", port: 1, isTls: true },
  ]);
});

test("a reply is read only when it is whole, and any other bytes give a plain error", () => {
  for (let length = 0; length < OK.length; length++) expect(decodeReply(OK.subarray(0, length))).toBeUndefined();
  const decodes = (bytes) => {
    try {
      return typeof decodeReply(framed(Buffer.from(bytes))).isOk === "boolean";
    } catch (error) {
      return error instanceof CordwoodError;
    }
  };
  fc.assert(fc.property(fc.uint8Array({ maxLength: 30 }), decodes), { seed: 1, numRuns: 2000 });
});

test.each([
  [OK, "accepted"],
  [framed(Buffer.from("\x10\x00\x1a\x04no\nx")), "Riemann refused the events: no\\x0ax"],
  [Buffer.from("HTTP/1.1 400 Bad Request\r\n"), "the reply is not Riemann's"],
  ["hang up", "hung up without a reply"],
  ["hang", "no reply within"],
])("each kind of reply is put in words (%#)", async (answer, words) => {
  const server = Object.assign(await riemannServer(), { answer });
  expect(await probe(server, answer === "hang" ? "timeout: 100ms" : "")).toContain(words);
});

test("TLS checks the server, shows the client's certificate, and names a bad file", async () => {
  const [cert, key] = [fs.readFileSync(CERT, "utf8"), fs.readFileSync(KEY, "utf8")];
  const server = await riemannServer({ cert, key, ca: cert, requestCert: true });
  const client = `client_cert: ${CERT}, client_key: ${KEY}`;
  const box = sandbox();
  expect(await probe(server, client)).toContain("SELF_SIGNED");
  expect(await probe(server, `ca: ${CERT}`)).toMatch(/client.cert/);
  expect(await probe(server, `ca: ${KEY}`)).toContain("its ca is not a certificate");
  expect(await probe(server, `ca: ${box.write("ca.der", "x")}`)).toContain("ca.der is not in PEM format");
  expect(await probe(server, `ca: ${box.path("none")}`)).toContain("none: No such file");
  expect(await probe(server, `ca: ${CERT}, client_cert: ${CERT}, client_key: ${CERT}`)).toContain("and its key");
  expect(server.messages).toEqual([]);
  const fromWindows = box.write("ca.pem", Buffer.from(`\ufeff${cert.replaceAll("\n", "\r\n")}`, "utf16le"));
  expect(await probe(server, `ca: ${fromWindows}, ${client}`)).toBe("accepted");
  expect(await probe(server, `ca: ${CERT}, client_cert: ${CERT}, client_key: ${JSON.stringify(key)}`)).toBe("accepted");
});

test("a target that fails is tried once for many hosts' reports, and holds up no other", async () => {
  const [broken, sound, failures] = [await riemannServer(), await riemannServer(), []];
  broken.answer = "hang up";
  const targets = [targetOf(`name: a, url: "${broken.url}"`), targetOf(`name: b, url: "${sound.url}"`)];
  const send = riemannMetricSender(targets, {}, (name) => failures.push(name));
  for (const host of ["web1", "web2", "web3"]) await send([report({ host })]);
  expect([broken.messages.length, sound.messages.length, failures]).toEqual([1, 3, ["a"]]);
});

test("a server that hangs does not fail a rotation", async () => {
  const [box, server] = [withLog(sandbox()), Object.assign(await riemannServer(), { answer: "hang" })];
  box.settings(`alerts: [{ type: riemann, url: "${server.url}", timeout: 200ms }]\nalert_rules: { ${CALM} }`);
  const stderr = expect.stringContaining("cannot send metrics to riemann: no reply within");
  expect(await box.run("-f")).toMatchObject({ status: 0, stderr });
  expect(box.archived().map(String)).toEqual(["one\n"]);
});
