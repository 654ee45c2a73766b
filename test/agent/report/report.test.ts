import fs from "node:fs";
import { expect, test } from "vitest";
import { parseReport } from "../../../core/storage/reports/parse.ts";
import { encodeReport } from "../../../core/storage/reports/report.ts";
import { HOUR_MS, logReport, NASTY_NAME, report, reportKey, withLog } from "../../support/alerts.ts";
import { s3Server } from "../../support/s3-server.ts";
import { filesUnder, sandbox } from "../../support/sandbox.ts";

async function bucketHost(yaml = "") {
  const server = await s3Server();
  const box = withLog(sandbox(server.env));
  box.settings(`s3: { attempts: 1 }\n${yaml}`);
  const reports = () =>
    server.bucket.keys("reports/").map((key) => parseReport(server.bucket.objects.get(key).body, key));
  return { server, box, reports };
}

function spoolReports(box, count) {
  for (let at = 0; at < count; at++) {
    const failures = at === 3 ? ["an old failure"] : [];
    const old = report({
      atMs: 1e12 + at,
      failures,
      failureCount: failures.length,
      logs: [logReport({ rotations: 1 })],
    });
    box.write(`data/spool/ready/${reportKey(old).replaceAll("/", "+")}`, encodeReport(old), old.atMs);
  }
}

test("a rotation is reported with no log text, and an idle host sends only an hourly heartbeat", async () => {
  const { server, box, reports } = await bucketHost();
  box.append("a private line\n");
  expect(await box.run("-f")).toMatchObject({ status: 0, stdout: "", stderr: "" });
  const bytesOut = server.bucket.objects.get(server.bucket.keys("archives/")[0]).body.length;
  const log = { path: box.log, rotations: 1, sizeBytes: 19, leftBytes: 0, bytesIn: 19, bytesOut };
  expect(reports()).toMatchObject([{ host: "web1", logs: [log], spool: { files: 0 } }]);
  expect(reports()[0].disks[0].freeBytes).toBeGreaterThan(0);
  expect(JSON.stringify(reports())).not.toContain("private");

  server.requests = [];
  box.aheadMs = HOUR_MS / 2;
  await box.run();
  expect(server.requests).toEqual([]);
  box.aheadMs = HOUR_MS;
  await box.run();
  box.aheadMs = -HOUR_MS;
  await box.run();
  expect(reports()).toHaveLength(3);
  expect((await box.ok("ls", "--json")).stdout.trim().split("\n")).toHaveLength(1);
  await box.ok("verify");
});

test("a dry run writes nothing", async () => {
  const box = withLog(sandbox());
  const before = filesUnder(box.dir);
  await box.run("--debug", "--force", "--shutdown");
  expect(filesUnder(box.dir)).toEqual(before);
});

test("reports that wait out a long outage are merged, and their totals and failures still arrive", async () => {
  const { server, box, reports } = await bucketHost();
  spoolReports(box, 250);
  await server.stop();
  await box.run();
  expect(filesUnder(box.path("data/spool/ready")).length).toBeLessThan(200);
  await server.start();
  await box.ok("ship");
  expect(
    reports()
      .flatMap(({ logs }) => logs)
      .reduce((sum, { rotations }) => sum + rotations, 0),
  ).toBe(250);
  expect(reports().flatMap((each) => [...each.failures, ...each.pastFailures])).toEqual(["an old failure"]);
});

test("reports that the store refuses neither keep archives back nor fill the spool's cap", async () => {
  const { server, box } = await bucketHost("spool: { max_size: 2k }");
  spoolReports(box, 30);
  server.authorize = ({ key }) => !key.startsWith("reports/");
  await box.run("-f");
  expect(server.bucket.keys("archives/")).toHaveLength(1);
});

test("with no usable data directory, the report goes straight to the store", async () => {
  const { box, reports } = await bucketHost();
  box.write("data", "not a folder");
  await box.run("-f");
  expect(reports()).toMatchObject([{ failureCount: expect.toSatisfy((count) => count > 0) }]);
});

test("a textfile that cannot be written is a warning, and fails no run", async () => {
  const { server, box } = await bucketHost("metrics: { textfile: app.conf/x.prom }");
  expect(await box.run("-f")).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("warning: cannot write the Prometheus"),
  });
  expect(server.bucket.keys()).toHaveLength(2);
});

test("the textfile counts across runs, is open to the exporter, and keeps a hostile name inside its label", async () => {
  const { box } = await bucketHost("metrics: { textfile: prom/cordwood.prom }");
  box.write(`logs/${NASTY_NAME}.log`, "x\n");
  await box.run("-f");
  await box.run("-f");
  const lines = box.read("prom/cordwood.prom").trimEnd().split("\n");
  const samples = lines.filter((line) => !line.startsWith("#"));
  for (const line of samples) expect(line).toMatch(/^cordwood_\w+(\{(\w+="([^"\\]|\\["\\n])*",?)+\})? [\d.]+$/);
  expect(samples.filter((line) => /^cordwood_log_rotations_total.* 2$/.test(line))).toHaveLength(2);
  expect(fs.readdirSync(box.path("prom"))).toEqual(["cordwood.prom"]);
  expect(fs.statSync(box.path("prom/cordwood.prom")).mode & 0o777).toBe(0o644);
});

test("a settings file that has gone bad is reported to where the last report went", async () => {
  const { box, reports } = await bucketHost("archive: s3://logs\nhost: db1");
  Object.assign(box.env, { CORDWOOD_ARCHIVE: "", CORDWOOD_HOST: "" });
  await box.run();
  box.settings("archiv: s3://logs");
  expect((await box.run()).status).toBe(1);
  expect(reports()[1]).toMatchObject({ host: "db1", failures: [expect.stringContaining("archiv is not a setting")] });
});
