import fs from "node:fs";
import { expect, test } from "vitest";
import { deploy } from "../../../support/cloud.ts";
import { s3Server } from "../../../support/s3-server.ts";
import { filesUnder, jsonLines, sandbox } from "../../../support/sandbox.ts";

/** The findings about the sandbox. This machine's own schedule, clock and disk are not the test's. */
async function doctor(box, config = "") {
  box.write("app.conf", config);
  const flags = ["--json", "-s", "state", "--scan", "logs", "--large", "1k", "app.conf"];
  const { status, stdout } = await box.cordwood("doctor", ...flags);
  const rows = jsonLines(stdout);
  for (const row of rows) expect(Boolean(row.fix)).toBe(row.status !== "ok");
  expect(status).toBe(rows.some((row) => row.status === "error") ? 1 : 0);
  const isOurs = ({ check, message }) =>
    !/schedule|disk/.test(check) && !/timesyncd/.test(message) && (check !== "deleted" || message.includes(box.dir));
  const found = rows.filter((row) => row.status !== "ok" && isOurs(row));
  return found.map(({ status, check, message }) => `${status} ${check}: ${message.replaceAll(`${box.dir}/`, "")}`);
}

test("a sound host has no findings, and is not changed", async () => {
  const box = sandbox();
  box.settings(`sources: { files: { match: ${box.path("logs/own*")} } }`);
  for (const name of ["app.log", "app.log.2.gz", "own-1.log"]) box.write(`logs/${name}`, "x".repeat(2000));
  expect(await doctor(box, `${box.path("logs/app.log")} {\ncompress\n}\n`)).toEqual([]);
  expect(filesUnder(box.dir).filter((name) => !name.startsWith("logs/"))).toEqual(["app.conf", "cordwood.yaml"]);
});

test("names each fault", async () => {
  const box = sandbox();
  box.settings("logs: { match: a.log, redact: ip_hash }");
  box.write("logs/deep/stray.log", "x".repeat(2000));
  box.write("archive", "a file");
  fs.chmodSync(box.write("state", 'logrotate state -- version 2\n"/a" 2099-1-1-0:0:0\n'), 0o644);
  box.write("data/spool/ready/archives+a", "", "2020-01-01");
  const fd = fs.openSync(box.write("logs/gone.log", "lines\n"), "a");
  fs.rmSync(box.path("logs/gone.log"));
  const found = await doctor(
    box,
    `${box.path("logs/no.log")} {\ncompress\ncompresscmd /no/zip\n}\n/b {\nsize big\n}\n`,
  );
  fs.closeSync(fd);
  for (const expected of [
    /^error configs: app.conf:6/,
    /^warning permissions: state is not locked/,
    /^error permissions: logs\/no.log is missing/,
    /^error programs: the program \/no\/zip/,
    /^error programs: ip_hash needs/,
    /^warning clock: state records a rotation/,
    /^error archive: the archive archive cannot be written/,
    /^warning spool: the spool holds 1 file/,
    /^warning uncovered: no rule covers logs\/deep\/stray.log \(2.0 KB\)/,
    new RegExp(`^warning deleted: logs/gone.log is deleted, but .*pid ${process.pid}`),
  ])
    expect(found).toContainEqual(expect.stringMatching(expected));
});

test("a rule that matches no log is a warning, and braces match as in a shell", async () => {
  const box = sandbox();
  box.settings('logs: [{ match: ["{access,error}.log", acess.log], redact: ip }]');
  expect(await doctor(box, `${box.write("logs/access.log", "")} {\ncompress\n}\n`)).toEqual([
    "warning rules: the rule for acess.log matches no log on this host, so it redacts nothing",
  ]);
});

test("a rule matches a log that has brackets in its name", async () => {
  const box = sandbox();
  const path = box.write("logs/web[1].log", "");
  box.settings(`logs: [{ match: ["${path}", "web[1].log"], redact: ip }]`);
  expect(await doctor(box, `${box.path("logs")}/*.log {\ncompress\n}\n`)).toEqual([]);
});

test("bad settings are a finding", async () => {
  const box = sandbox();
  box.settings("archve: x");
  expect(await doctor(box)).toEqual([expect.stringMatching(/^error settings: .*did you mean archive/)]);
});

test("tests the bucket with only a host's permissions, and stores nothing", async () => {
  const cloud = await deploy();
  expect(await doctor(cloud.machine("web1", "ConfinedHostPolicy"))).toEqual([]);
  // The refused PutObject is the test of If-Match, which is made because the test's server is not AWS.
  expect(cloud.iam.denied.map(({ action }) => action)).toEqual([
    "s3:PutObject",
    "s3:GetObjectTagging",
    "s3:ListBucket",
    "s3:GetLifecycleConfiguration",
    "s3:ListBucket",
  ]);
  expect(cloud.bucket.keys()).toEqual([]);
  expect(await doctor(cloud.machine("ann", "ReaderPolicy"))).toEqual([expect.stringMatching(/^error archive: .*403/)]);
  cloud.iam.calls = [];
});

test("finds an expiry rule that has lost its tag filter, and leaves it", async () => {
  const server = await s3Server();
  const rule = { ID: "cordwood-archives-expire", Status: "Enabled", Prefix: "archives/", Expiration: { Days: "1" } };
  server.bucket.rules = [rule];
  expect(await doctor(sandbox(server.env))).toEqual([expect.stringMatching(/^error lifecycle: .*every archive/)]);
  expect(server.bucket.rules).toEqual([rule]);
});

test("compares the clock with the bucket's", async () => {
  const server = await s3Server();
  const date = new Date(Date.now() + 600_000).toUTCString();
  server.fail("PutObject", { status: 400, code: "BadDigest", headers: { date } });
  expect(await doctor(sandbox(server.env))).toEqual(["warning archive: the clock is 10m behind the bucket's"]);
});

test.each([
  [["refuses conditions", "refuses two checksums", "has no tags"], "refused"],
  [["ignores conditions"], "ignored"],
])("says what a server that %s lacks, and leaves nothing that counts as a report", async (modes, word) => {
  const server = Object.assign(await s3Server(), { modes });
  const box = sandbox(server.env);
  box.settings("retention: { tiers: { glacier: 90d } }");
  expect(await doctor(box)).toEqual([
    expect.stringContaining(`warning archive: conditional writes are ${word}`),
    ...(modes.includes("has no tags") ? [expect.stringContaining("no object tags")] : []),
  ]);
  expect(server.bucket.keys()).toEqual(["reports/web1/doctor-conditions.json"]);
});

test("does not warn of replacing where only If-Match on a missing key is ignored", async () => {
  const server = Object.assign(await s3Server(), { modes: ["ignores If-Match on a missing key"] });
  expect(await doctor(sandbox(server.env))).toEqual([]);
});

test("finds a server whose listings leave keys out, and removes its scratch objects", async () => {
  const server = await s3Server();
  server.intercept = ({ query }) => {
    if (query["continuation-token"]) query["continuation-token"] = Buffer.from("~").toString("hex");
  };
  expect(await doctor(sandbox(server.env))).toEqual([expect.stringMatching(/^error listings: .*can miss lines/)]);
  expect(server.bucket.keys()).toEqual([]);
});

test("judges the environment file as systemd reads it, and quotes no value", async () => {
  const box = sandbox();
  const lines = ["\ufeffA=1", "export B=hush", "C=hush # why", "D=$HOME/hush", "hush", "E='$A # b'", 'F="hush'];
  box.env.CORDWOOD_ENVIRONMENT_FILE = box.write("environment", lines.join("\n"));
  const found = await doctor(box);
  expect(found.map((text) => /^\w+ environment: (environment:\d|systemd misreads)/.exec(text)?.[0])).toEqual([
    "warning environment: systemd misreads",
    "warning environment: environment:2",
    "error environment: environment:3",
    "warning environment: environment:4",
    "error environment: environment:5",
    "error environment: environment:7",
  ]);
  expect(found.join()).not.toContain("hush");
  box.write("environment", '# keys\r\nA="1"\r\nB=2\r\n');
  expect((await doctor(box)).join()).not.toContain("environment");
});
