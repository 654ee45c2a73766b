/** Proxies, certificate authorities and endpoints. Only the test's own proxy knows where store.test is. */
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import tls from "node:tls";
import { expect, onTestFinished, test } from "vitest";
import { bypassesProxy, proxyFor } from "../../../../core/base/net/proxy-settings.ts";
import { receiver } from "../../../support/alerts.ts";
import { s3Server } from "../../../support/s3-server.ts";
import { sandbox } from "../../../support/sandbox.ts";
import { CERTIFICATE, KEY, TLS_IDENTITY } from "../../../support/tls.ts";

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return server.address().port;
}

function relay(socket, port) {
  const onward = net.connect(port, "127.0.0.1").on("error", () => socket.destroy());
  socket.on("error", () => onward.destroy());
  socket.pipe(onward).pipe(socket);
}

const tlsInFrontOf = (port) => listen(tls.createServer(TLS_IDENTITY, (to) => relay(to, port)));

/** A proxy that wants a password, and sends every request to `port`. */
async function proxyTo(port) {
  const isAllowed = ({ headers }) => headers["proxy-authorization"] === `Basic ${btoa("ann:p@ss")}`;
  const server = http.createServer((request, reply) => {
    const { method, headers, url } = request;
    const onward = http.request({
      host: "127.0.0.1",
      port,
      method,
      headers,
      path: url.replace("http://store.test", ""),
    });
    request.pipe(onward).on("response", (answer) => answer.pipe(reply.writeHead(answer.statusCode, answer.headers)));
  });
  server.on("connect", (request, socket) => {
    if (!isAllowed(request)) return void socket.end("HTTP/1.1 407 No\r\n\r\n");
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    relay(socket, port);
  });
  return `http://ann:p%40ss@127.0.0.1:${await listen(server)}`;
}

function importLog(box, env, bytes = 100) {
  box.settings("s3: { attempts: 1, timeout: 1s }");
  return box.start(["import", box.write("app.log", randomBytes(bytes).toString("base64"))], { env }).done;
}

test.each([
  ["example.com", "s3.example.com", true],
  [".example.com", "example.com", true],
  ["a, *.EXAMPLE.com", "s3.example.com", true],
  ["example.com", "notexample.com", false],
  ["example.com:443", "example.com", true],
  ["example.com:9000", "example.com", false],
  ["10.0.0.0/8", "10.1.2.3", true],
  ["10.0.0.0/8 10.0.0.0/99 2.3", "11.1.2.3", false],
  ["fd00::/8", "[fd00::1]", true],
  ["*", "anything", true],
  ["", "127.0.0.1", true],
  ["", "example.com", false],
])("NO_PROXY=%s and %s", (list, host, expected) => {
  expect(bypassesProxy(host, 443, { NO_PROXY: list })).toBe(expected);
});

test("a proxy's address needs no scheme, and a bad one is not quoted", () => {
  expect(proxyFor("https", { https_proxy: "proxy:3128", HTTPS_PROXY: "other" }).href).toBe("http://proxy:3128/");
  expect(proxyFor("http", { HTTPS_PROXY: "proxy:3128" })).toBeUndefined();
  expect(() => proxyFor("https", { HTTPS_PROXY: "socks5://u:secret@p" })).toThrow(/^HTTPS_PROXY is not [\w ]+$/);
});

test("uploads go through HTTPS_PROXY to the endpoint and authority of the AWS config file", async () => {
  const [server, box] = [await s3Server(), sandbox({ CORDWOOD_ARCHIVE: "s3://logs", AWS_ENDPOINT_URL: "" })];
  const HTTPS_PROXY = await proxyTo(await tlsInFrontOf(server.port));
  const config = `[default]\nendpoint_url = https://store.test\nca_bundle = ${CERTIFICATE}\n`;
  box.env.AWS_CONFIG_FILE = box.write("aws-config", config);
  const refused = await importLog(box, { HTTPS_PROXY: HTTPS_PROXY.replace("p%40ss", "secret") });
  expect(refused.stderr).toMatch(/the proxy 127.0.0.1:\d+ failed: it answered HTTP 407/);
  expect(refused.stderr).not.toContain("secret");
  expect(await box.start(["ship"], { env: { HTTPS_PROXY } }).done).toMatchObject({ status: 0, stderr: "" });
  expect(server.bucket.keys("archives/")).toHaveLength(1);
});

test("a large upload reaches a plain endpoint through HTTP_PROXY", async () => {
  const server = await s3Server();
  const box = sandbox({ ...server.env, AWS_ENDPOINT_URL: "http://store.test" });
  expect(await importLog(box, { HTTP_PROXY: await proxyTo(server.port) }, 2_500_000)).toMatchObject({
    status: 0,
    stderr: expect.not.stringContaining("cannot"),
  });
  expect(server.bucket.keys("archives/")).toHaveLength(1);
});

test("a proxy that never answers does not keep the command alive", async () => {
  const port = await listen(net.createServer((socket) => socket.resume()));
  const box = sandbox({ CORDWOOD_ARCHIVE: "s3://logs", AWS_ENDPOINT_URL: "https://store.test" });
  expect(await importLog(box, { HTTPS_PROXY: `127.0.0.1:${port}` })).toMatchObject({ status: 1 });
});

test("a private authority is trusted only when AWS_CA_BUNDLE names it", async () => {
  const server = await s3Server();
  const box = sandbox({ ...server.env, AWS_ENDPOINT_URL: `https://127.0.0.1:${await tlsInFrontOf(server.port)}` });
  const list = (AWS_CA_BUNDLE) => box.start(["ls"], { env: { AWS_CA_BUNDLE } }).done;
  box.settings("s3: { attempts: 1 }");
  expect((await list("")).stderr).toContain("AWS_CA_BUNDLE");
  expect((await list(KEY)).stderr).toContain("holds no certificate");
  expect((await list(CERTIFICATE)).status).toBe(0);
});

test("a webhook goes through HTTPS_PROXY", async () => {
  const hook = await receiver();
  const HTTPS_PROXY = await proxyTo(await tlsInFrontOf(Number(new URL(hook.url).port)));
  const box = sandbox({ HTTPS_PROXY, NODE_EXTRA_CA_CERTS: CERTIFICATE });
  box.settings("alerts: { name: ops, type: slack, url: 'https://store.test/hook' }");
  await box.ok("alert", "test");
  expect(hook.requests).toHaveLength(1);
});
