import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { everythingIn, newKey } from "../../support/encryption.ts";
import { ADDRESS, protectedHost, secretLines } from "../../support/protected-host.ts";
import { execute, jsonLines, ROOT } from "../../support/sandbox.ts";

const KEY = newKey();
const SAFEGUARDS = [
  ["redact", "redact: [ip]", 1],
  ["encrypt", `encrypt: ${KEY.recipient}`, 1],
  ["archive: false", "archive: false", 0],
];

describe.each(SAFEGUARDS)("a rule with %s covers its log", (_, setting, archives) => {
  const pack = (box, folder, ...names) =>
    execute("tar", ["-cf", box.path("in/old.tar"), "-C", box.path(folder), ...names]);
  test.each([
    ["as a rotated file", "log/app.log.1", ["log"]],
    ["with its number before the extension", "log/app.1.log", ["log"]],
    ["in the olddir of a config", "elsewhere/app.log.1", ["elsewhere"]],
    ["in an olddir that no config names", "backup/web2/log/old/app.log.1", ["backup"]],
    ["in a copy of the olddir of a config", "backup/web2/elsewhere/app.log.1", ["backup"]],
    ["in a copy of another host's tree", "backup/web2/srv/log/app.log-20260301", ["backup", "--host-from-folder"]],
    ["through a link to its folder", "log/app.log.1", ["link"], (box) => fs.symlinkSync("log", box.path("link"))],
    ["in a tar of its folder", "tree/log/app.log.2", ["in"], (box) => pack(box, "tree", "log")],
    ["at the top of a tar", "tree/app.log.2", ["in"], (box) => pack(box, "tree", ".")],
  ])("%s", async (_, path, args, prepare) => {
    const box = protectedHost(KEY, "olddir ../elsewhere");
    box.rules(`{ match: ${box.path("log/app.log")}, ${setting} }`);
    box.write(path, secretLines(1, 3));
    box.write(path.replace("app", "other"), "2026-03-01T10:00:00Z public 198.51.100.9\n");
    fs.mkdirSync(box.path("in"));
    await prepare?.(box);
    await box.ok("import", ...args);
    expect(box.stored()).not.toContain(ADDRESS);
    expect(box.stored()).toContain("public 198.51.100.9");
    expect(box.keys()).toHaveLength(archives + 1);
  });

  test("and its rotated files in a source", async () => {
    const box = protectedHost(KEY);
    const source = `sources: { files: [{ match: '${box.path("own")}/*' }] }\nlive: 1s`;
    box.rules(`{ match: ${box.path("own/debug.log")}, ${setting} }`, source);
    for (const name of ["debug.log.1", "debug.2.log", "debug-2026-03-01.log", "debug.log"])
      box.write(`own/${name}`, secretLines(1, 2, name));
    await box.ok(...box.run);
    expect(box.stored()).not.toContain(ADDRESS);
    expect(box.keys()).toHaveLength(4 * archives);
  });

  test.each([
    ["its folder is renamed", "real", (box) => fs.renameSync(box.path("real"), box.path("moved")), "moved"],
    ["a link is switched away from its folder", "current", (box) => fs.rmSync(box.path("current")), "real"],
  ])("after %s", async (_, named, change, folder) => {
    const box = protectedHost(KEY);
    box.write("real/logs/app.log", secretLines(1, 2));
    fs.symlinkSync("real", box.path("current"));
    box.rules(`{ match: '${box.path(named)}/*/*.log', ${setting} }`);
    await box.ok(...box.run);
    change(box);
    box.write("conf", `${box.path(folder)}/logs/*.log {\nrotate 1\n}\n`);
    await box.ok(...box.run, "-f");
    expect(box.stored()).not.toContain(ADDRESS);
    expect(box.keys()).toHaveLength(archives);
  });

  test.each(["empty", "only a comment", "gone"])("while the settings file is %s", async (state) => {
    const box = protectedHost(KEY);
    const rule = `{ match: '${box.path("log")}/app*.log', stream: shop, ${setting} }`;
    box.rules(rule);
    await box.ok(...box.run);
    box.write("cordwood.yaml", "\0".repeat(100));
    await box.cordwood(...box.run);
    box.write("cordwood.yaml", state === "empty" ? "" : "# managed by a tool\n");
    if (state === "gone") fs.rmSync(box.env.CORDWOOD_SETTINGS);
    if (state === "gone") delete box.env.CORDWOOD_SETTINGS;
    expect((await box.cordwood(...box.run)).status).toBe(1);
    for (const round of [1, 2, 3]) {
      box.write("log/app-new.log", secretLines(round, round));
      box.write("log/other.log", `public ${round}\n`);
      const { status, stderr } = await box.cordwood(...box.run, "-f");
      expect([status, stderr]).toEqual([1, expect.stringMatching(/cordwood.yaml is (empty|gone), so the logs that/)]);
      expect(box.read("log/app-new.log")).toBe("");
    }
    expect((await box.cordwood("import", "log")).stderr).toMatch(/cannot import .*app-new.* and this log had/);
    expect((await box.cordwood("doctor", "conf")).stdout).toMatch(/error +logs .*app-new.log is not archived/);
    expect(box.stored()).not.toContain(ADDRESS);
    expect(box.stored()).toContain("public 3");

    box.rules(rule);
    expect((await box.ok(...box.run)).stderr).toBe("");
    expect(box.keys().filter((key) => key.includes("/shop/"))).toHaveLength(3 * archives);
    expect(box.stored()).not.toContain(ADDRESS);
  });

  test("and an edit that drops it gives one warning and one alert", async () => {
    const box = protectedHost(KEY);
    box.write("log/app.log", "");
    box.rules(`{ match: '${box.path("log")}/*.log', ${setting} }`);
    await box.ok(...box.run);
    box.rules(`{ match: 'log/*.log', ${setting} }`);
    expect((await box.ok(...box.run)).stderr).toBe("");
    box.rules(`{ match: 'log/*.lgo', ${setting} }`);
    expect((await box.cordwood("doctor")).stdout).toMatch(/warning +logs +the settings no longer have/);
    expect((await box.ok(...box.run)).stderr.match(/no longer have .* for \S*app.log/g)).toHaveLength(1);
    box.write("log/app.log", secretLines(1, 1));
    expect((await box.ok(...box.run, "-f")).stderr).toBe("");
    expect(box.stored()).toContain(ADDRESS);
    const { alerts } = JSON.parse(box.read("archive/state/alerts/ledger.json"));
    // The previous release can read only the rules that it knows.
    expect(alerts.filter(({ newerRule }) => newerRule === "protection-dropped")).toMatchObject([
      { host: "web1", rule: "rotation-failed" },
    ]);
  });
});

test.each([
  ["by default", "", (box) => box.path("log/app").slice(1).replaceAll("/", ".")],
  ["by a template", `stream: 'shop-\${1}', `, () => "shop-app"],
])("an import into a stream that is named %s gets that stream's protection", async (_, naming, streamOf) => {
  const box = protectedHost(KEY);
  box.write("log/app.log", "");
  box.rules(`{ match: '${box.path("log")}/*.log', ${naming}redact: [ip] }`);
  const { stderr } = await box.ok("import", box.write("saved.txt", secretLines(1, 2)), "--stream", streamOf(box));
  expect([stderr, String(box.archived())]).toEqual(["", secretLines(1, 2).replaceAll(ADDRESS, "[ip]")]);
});

test("an import says when it takes a file for a copy, and a later rule overrules the guess", async () => {
  const box = protectedHost(KEY);
  const rule = `{ match: ${box.path("log/app.log")}, redact: [ip] }`;
  box.rules(rule);
  box.write("a/log/app.log.1", secretLines(1, 1));
  box.write("a/log/app.log.2", secretLines(2, 2));
  expect(
    (await box.ok("import", "a")).stderr.match(/looks like a copy of .* the redact setting of logs\[0]/g),
  ).toHaveLength(1);
  box.rules(`${rule}, { match: '${box.path("b")}/**', redact: [] }`);
  box.write("b/log/app.log.1", secretLines(3, 3));
  expect((await box.ok("import", "b")).stderr).toBe("");
  expect(box.stored()).toContain(secretLines(3, 3));
});

test("a redact with nothing after it stops only its own log", async () => {
  const box = protectedHost(KEY);
  box.settings(`logs:\n  - match: ${box.path("log/app.log")}\n    redact:\n    # - ip\n`);
  box.write("log/app.log", secretLines(1, 2));
  box.write("log/other.log", "public\n");
  const { status, stderr } = await box.cordwood(...box.run, "-f");
  expect([status, stderr]).toEqual([1, expect.stringMatching(/app.log.1: its redact setting has nothing after it/)]);
  expect(box.archived().map(String)).toEqual(["public\n"]);
});

test("doctor gives each log's stream and protection, and the rules that say so", async () => {
  const box = protectedHost(KEY);
  for (const name of ["log/app.log", "log/debug.log", "log/other.log", "own/a.log", "own/a.log.1"])
    box.write(name, "x\n");
  const rules = `{ match: app.log, stream: shop, redact: [ip, email] }, { match: debug.log, archive: false }, { match: other.log, stream: o }`;
  box.rules(rules, `sources: { files: [{ match: '${box.path("own")}/*', stream: own, encrypt: ${KEY.recipient} }] }`);
  const rows = jsonLines((await box.cordwood("doctor", "--json")).stdout).filter(({ check }) => check === "logs");
  expect(rows.map(({ status, message }) => `${status} ${message.replace(`${box.dir}/`, "")}`)).toEqual([
    "ok log/app.log goes to the stream shop, redacted (ip, email) by logs[0], not encrypted",
    "ok log/debug.log is not archived, by logs[1]",
    "ok log/other.log goes to the stream o, not redacted, not encrypted",
    "ok own/a.log goes to the stream own, not redacted, encrypted for 1 recipient by sources.files[0]",
  ]);
});

test("the host's memory of its rules holds no pattern and no key", async () => {
  const box = protectedHost(KEY);
  box.rules(`{ match: a.log, redact: [{ pattern: hunter2, replace: swordfish }], encrypt: ${KEY.secret} }`);
  await box.ok(...box.run);
  expect(box.read("data/spool/protection.json")).toContain("a.log");
  expect(everythingIn(box.path("data"))).not.toMatch(/hunter2|swordfish|AGE-SECRET/);
});

test("a frozen memory of version 1 still holds logs back, and a damaged one stops all sealing", async () => {
  const box = protectedHost(KEY);
  await box.ok(...box.run);
  fs.copyFileSync(`${ROOT}/test/data/protection-v1/protection.json`, box.path("data/spool/protection.json"));
  box.write("log/pay.log", secretLines(1, 1));
  expect((await box.cordwood(...box.run, "-f")).stderr).toMatch(
    /pay.log.1: .*cordwood.yaml.*, and this log had redact/,
  );
  fs.copyFileSync(
    `${ROOT}/test/data/protection-v1/protected-folders.json`,
    box.path("data/spool/protected-folders.json"),
  );
  expect((await box.cordwood(...box.run)).stderr).not.toMatch(/damaged/);
  box.write("data/spool/protection.json", "{");
  expect((await box.cordwood(...box.run)).stderr).toMatch(/protection.json is damaged/);
  expect(box.keys()).toEqual([]);
});

test("a redacted log's compressed file is not archived again after the data directory is lost", async () => {
  const box = protectedHost(KEY, "compress");
  box.rules("{ match: app.log, redact: [ip] }");
  box.write("log/app.log", secretLines(1, 3), 1_772_359_200_123);
  await box.ok(...box.run, "-f");
  fs.rmSync(box.path("data"), { recursive: true });
  await box.ok(...box.run);
  expect(box.keys()).toHaveLength(1);
});

test("a rule that follows its folder to a new path drops nothing", async () => {
  const box = protectedHost(KEY);
  box.write("was/app.log", "");
  box.rules(`{ match: ${box.path("was/app.log")}, redact: [ip] }`);
  await box.ok(...box.run);
  fs.renameSync(box.path("was"), box.path("is"));
  box.rules(`{ match: ${box.path("is/app.log")}, redact: [ip] }`);
  expect((await box.ok(...box.run)).stderr).toBe("");
});
