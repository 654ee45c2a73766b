/** Needs riemann-client, from test/tools/python-tools. Its decoder reads everything that is sent here. */
import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { decodeReply } from "../../../core/monitoring/alerts/send/riemann-protocol.ts";
import { encodeReport } from "../../../core/storage/reports/report.ts";
import { CALM, FAILING_SCRIPT, logReport, report, reportKey, withLog } from "../../support/alerts.ts";
import { deploy } from "../../support/cloud.ts";
import { pythonTool } from "../../support/outside-tools.ts";
import { framed, riemannServer } from "../../support/riemann.ts";
import { execute, jsonLines, ROOT, sandbox } from "../../support/sandbox.ts";

const [CERT, KEY] = ["certificate.pem", "test-only-key.pem"].map((name) => join(ROOT, "test/data/tls", name));
const [cert, key] = [CERT, KEY].map((path) => fs.readFileSync(path, "utf8"));
const MUTUAL_TLS = { cert, key, ca: cert, requestCert: true };

/** Decodes the messages that came since the last call. Joined messages are one message, in Protocol Buffers. */
async function decode({ messages }) {
  const script = join(ROOT, "test/tools/riemann-decode.py");
  const result = await execute(pythonTool("python"), [script], { input: Buffer.concat(messages.splice(0)) });
  expect(result).toMatchObject({ status: 0, stderr: "" });
  const { events, replies } = JSON.parse(result.stdout);
  // This client's schema predates field 10, time_micros.
  for (const { unknown } of events) expect(unknown).toEqual([10]);
  const named = (service) => events.filter((event) => event.service === service);
  return { events, replies, named };
}

test("a host's metrics, an alert, its resolution, alert test and doctor, over TLS with a client certificate", async () => {
  const [box, server] = [withLog(sandbox(), FAILING_SCRIPT), await riemannServer(MUTUAL_TLS)];
  box.write("ca.pem", cert);
  const keys = `url: "${server.url}", ca: ca.pem, client_cert: ${CERT}, client_key: ${KEY}, tags: [prod, zürich]`;
  box.settings(`alerts: [{ type: riemann, ${keys}, ttl: 90m }]\nalert_rules: { ${CALM} }`);
  await box.run("-f");
  const first = await decode(server);
  const alert = `cordwood alert rotation-failed ${box.log}`;
  expect(first.named("cordwood Failures")).toMatchObject([{ host: "web1", state: "critical", ttl: 5400 }]);
  expect(first.named(alert)).toMatchObject([
    {
      ...{ host: "web1", state: "critical", metric_d: 1, ttl: 90_000, tags: ["cordwood", "alert", "prod", "zürich"] },
      description: expect.stringMatching(/^Rotation failed: .*postrotate/),
      attributes: { status: "firing", rule: "rotation-failed", stream: expect.stringContaining("app") },
    },
  ]);
  for (const { time } of first.events) expect(Math.abs(time - Date.now() / 1000)).toBeLessThan(120);

  box.configure("");
  box.append("two\n");
  expect(await box.run("-f")).toMatchObject({ status: 0, stderr: "" });
  const second = await decode(server);
  expect(second.named(alert)).toMatchObject([{ host: "web1", state: "ok", metric_d: 0, ttl: 5400 }]);
  expect(second.named(`cordwood Rotations ${box.log}`)).toMatchObject([
    { state: "ok", metric_d: 1, metric_f: 1, tags: ["cordwood", "metric", "rotation", "prod", "zürich"] },
  ]);

  const doctor = async () =>
    jsonLines((await box.cordwood("doctor", "--json", "--scan", "logs", "-s", "state", "app.conf")).stdout).filter(
      ({ check }) => check === "riemann",
    );
  expect(await doctor()).toMatchObject([{ status: "ok", message: "the target riemann answers" }]);
  await box.ok("alert", "test");
  const third = await decode(server);
  expect(third.events).toMatchObject([{ service: "cordwood alert test", state: "info" }]);

  const [ok, refusal] = third.replies.map((hex) => framed(Buffer.from(hex, "hex")));
  expect(decodeReply(ok)).toEqual({ isOk: true, error: "" });
  server.answer = refusal;
  expect(await doctor()).toMatchObject([{ status: "warning", message: expect.stringContaining("no index") }]);
  expect(await box.cordwood("alert", "test")).toMatchObject({ status: 1, stdout: expect.stringContaining("no index") });
});

test("maintain sends the metrics of a host that has no target, unless the target has metrics: false", async () => {
  const [box, server, alertsOnly] = [withLog(sandbox()), await riemannServer(), await riemannServer()];
  const waiting = report({ host: "web2", logs: [logReport({ rotations: 1, bytesIn: 5_000_000_001 })] });
  box.write(`archive/${reportKey(waiting)}`, encodeReport(waiting));
  const targets = [`url: "${server.url}"`, `url: "${alertsOnly.url}", metrics: false`];
  box.settings(
    `alerts: [${targets.map((keys) => `{ type: riemann, direct: false, ${keys} }`)}]\nalert_rules: { ${CALM} }`,
  );
  await box.ok("maintain");
  expect((await decode(server)).named("cordwood BytesIn /var/log/app.log")).toMatchObject([
    { host: "web2", metric_d: 5_000_000_001 },
  ]);
  expect(alertsOnly.messages).toEqual([]);
});

test("the stack sends metrics and alerts with certificates from Secrets Manager, and outlasts a failing server", async () => {
  const server = await riemannServer(MUTUAL_TLS);
  const keys = "ca: { secret: r/ca }, client_cert: { secret: r/cert }, client_key: { secret: r/key }";
  const cloud = await deploy(`alerts: [{ type: riemann, url: "${server.url}", ${keys} }]\nalert_rules: { ${CALM} }`);
  Object.assign(cloud.secrets.values, { "r/ca": cert, "r/cert": cert, "r/key": key });
  const host = withLog(cloud.machine("web1", "HostPolicy"), FAILING_SCRIPT);
  await host.run("-f");
  await cloud.settle();
  const { named } = await decode(server);
  expect(named("cordwood Reports")).toMatchObject([{ host: "web1", metric_d: 1, ttl: 10_800 }]);
  expect(named(`cordwood alert rotation-failed ${host.log}`)).toMatchObject([{ host: "web1", state: "critical" }]);

  server.answer = "hang up";
  host.append("two\n");
  await host.run("-f");
  await cloud.settle();
  expect([server.messages.length > 0, cloud.bucket.keys("reports/")]).toEqual([true, []]);
  await expect(deploy(`alerts: [{ type: riemann, url: "${server.url}", ca: ca.pem }]`)).rejects.toThrow(
    "not in Secrets Manager",
  );
});
