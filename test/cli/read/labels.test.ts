import fs from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { DAY_MS } from "../../../core/base/units.ts";
import { Console } from "../../support/console.ts";
import { containerNode } from "../../support/containers/node.ts";
import { newKey } from "../../support/encryption.ts";
import { protectedHost } from "../../support/protected-host.ts";
import { filesUnder, jsonLines, ROOT, sandbox } from "../../support/sandbox.ts";

const KEY = newKey();
const rows = async (box, ...args) => jsonLines((await box.ok(...args, "--json")).stdout);
const labelsIn = async (box, ...flags) => (await rows(box, "ls", ...flags)).map(({ labels }) => labels);
const lineOf = (day, text) => `2026-03-0${day}T10:00:00Z ${text}\n`;

/** Eight days of one host's stream, which is enough for a roll-up: prod on odd days, staging on even ones. */
async function fleet() {
  const box = sandbox();
  const logs = (days) =>
    days.map((day) => box.write(`in/${day}.log`, lineOf(day, `hit id${day}`), `2026-03-0${day}T11:00Z`));
  await box.ok("import", "--stream", "app", "--label", "env=prod", "--label", "team=pay", ...logs([1, 3, 5, 7]));
  await box.ok("import", "--stream", "app", "--label", "env=staging", ...logs([2, 4, 6]));
  await box.ok("import", "--stream", "app", ...logs([8]));
  return box;
}

test("every reading command selects by label, before and after roll-ups, a rebuild and a redate", async () => {
  const box = await fleet();
  const staging = [2, 4, 6].map((day) => lineOf(day, `hit id${day}`)).join("");
  for (const change of [
    ["ls"],
    ["maintain"],
    ["maintain", "--rebuild"],
    ["redate", "--stream", "app", "--timezone", "Asia/Tokyo"],
  ]) {
    await box.ok(...change);
    for (const command of [["cat"], ["search", "hit"], ["query", "hit"]])
      expect((await box.ok(...command, "--label", "env=staging")).stdout).toBe(staging);
    expect(await rows(box, "query", "* | stats count() by _label.env")).toEqual([
      { "_label.env": "prod", count: 4 },
      { "_label.env": "staging", count: 3 },
      { "_label.env": null, count: 1 },
    ]);
  }
  expect(filesUnder(box.path("archive/rollups/heads"))).not.toEqual([]);
  expect(await rows(box, "tail", "-n", "1", "--label", "env=staging")).toMatchObject([{ labels: { env: "staging" } }]);
  expect(await labelsIn(box, "--label", "env=prod", "--label", "env=st*")).toHaveLength(7);
  expect(await labelsIn(box, "--label", "env=*", "--label", "team=pay")).toHaveLength(4);
  expect((await box.ok("ls")).stdout).toMatch(/LABELS +NOTE\n.* env=prod team=pay\n/);
  expect((await box.ok("fields", "--label", "team=pay")).stdout).toMatch(/_label\.env +4 +prod \(4\)/);
  expect((await box.ok("verify", "--label", "env=staging")).stderr).toContain("Checked 3 archives");
  await box.ok("export", "audit", "--label", "env=staging");
  expect(filesUnder(box.path("audit/unstamped"))).toHaveLength(3);
  expect(box.read("audit/README.txt")).toContain("Labels: env=staging");
});

test("archives with other labels are not read, and neither are their entries once they are rolled up", async () => {
  const box = await fleet();
  await box.ok("maintain");
  for (const { key } of await rows(box, "ls", "--label", "env=prod"))
    fs.writeFileSync(box.path("archive", key), "damage");
  expect((await box.cordwood("query", "hit")).status).toBe(3);
  await box.ok("query", "hit", "--label", "env=staging");
  await box.ok("query", "hit _label.env:STAGING");
  fs.rmSync(box.path("archive/rollups/entries"), { recursive: true });
  const { stderr } = await box.cordwood("search", "id2", "--label", "env=none", "--stats");
  expect(jsonLines(stderr.slice(stderr.indexOf("{")))).toMatchObject([{ archives: 0, unread: 0 }]);
});

test("a label that matches nothing gets a hint", async () => {
  const box = await fleet();
  await box.ok("maintain");
  const said = async (...args) => (await box.cordwood(...args)).stderr;
  expect(await said("search", "absent", "--label", "env=prdo")).toMatch(
    /--label env=prdo selects no archive\n.*mean prod\?/,
  );
  expect(await said("ls", "--label", "evn=prod", "--since", "2026-03-02")).toContain("Did you mean env?");
  expect(await said("cat", "--label", "env=staging", "--label", "team=pay")).toContain("never all together");
  expect(await said("cat", "--label", "env=prod", "--from-host", "web")).toContain("Did you mean web1?");
  expect(await said("cat", "--label", "env=staging", "--since", "2026-03-07")).toContain("they span 2026-03-02");
  expect(await said("query", "_label.env:prdo")).toContain("for _label.env:prdo, did you mean prod?");
  expect(await said("query", "_label.evn:prod")).toContain("did you mean _label.env?");
  expect(await said("query", "* | top _label.evn")).toContain("Did you mean _label.env?");
  expect(await said("query", "* | top _label.team")).toBe("");
});

test("a line cannot set a label, and a stored label stays text", async () => {
  const box = sandbox();
  await box.ok("import", "--label", "a=b", box.write("a.log", '{"_label":{"env":"prod"},"_label.env":"prod"}\n'));
  for (const filter of ["_label.env:prod", "_label.env:*", "_label.constructor:*"])
    expect((await box.cordwood("query", filter)).status).toBe(1);
  const entry = `archive/catalog/${filesUnder(box.path("archive/catalog")).at(-1)}`;
  box.write(entry, box.read(entry).replace('"a":"b"', '"a":"\\u001b[2J\\nerror: x"'));
  const [listed, hinted] = [await box.ok("ls"), await box.ok("ls", "--label", "a=c")];
  for (const text of [listed.stdout, hinted.stderr]) expect(text).toMatch(/\\x1b\[2J\\(n|x0a)error: x/);
});

test("mistakes in labels are refused, and so is a policy that goes by them", async () => {
  const box = sandbox();
  const log = box.write("a.log", "one\n");
  for (const [flags, message] of [
    [["env"], "Write NAME=VALUE"],
    [["env="], "1 to 128 characters"],
    [["1st=a"], "a letter first"],
    [["a=b,c=d"], "a --label of its own"],
    [["a=b", "--label", "a=c"], "gives a two values"],
  ])
    expect(await box.cordwood("import", log, "--label", ...flags)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  await box.ok("import", log, "--label", "env=prod");
  expect((await box.ok("import", log, "--label", "env=prod")).stderr).toBe("");
  expect((await box.ok("import", log, "--label", "env=test")).stderr).toContain("--label was not applied to 1 file");
  expect((await box.cordwood("hold", "add", "--reason", "r", "--label", "env=prod")).status).toBe(2);
  for (const [yaml, message] of [
    ["labels: { env=prod }", ":1: labels.env=prod is not a label's name"],
    ["labels: { __proto__: a }", "is not a label's name"],
    ["labels: [prod]", 'labels must be "name: value" lines'],
    ["labels:\n  env:", ":2: labels.env must be text of 1 to 128"],
    [`labels: { ${Array.from({ length: 17 }, (_, at) => `l${at}: v`)} }`, "limit of 16 labels"],
    ["retention: { labels: { env: test }, expire: 1d }", "retention[0].labels is not a setting"],
  ]) {
    box.settings(yaml);
    expect((await box.cordwood("ls")).stderr).toContain(message);
  }
});

test.each([
  ["plain", ""],
  ["encrypted", `encrypt: ${KEY.recipient}`],
])("%s live lines have their labels, which their salvage keeps apart", async (_, protection) => {
  const box = protectedHost(KEY);
  const read = async (env) => (await box.ok("cat", "--label", `env=${env}`, "--identity", "key.txt")).stdout;
  for (const [at, env] of ["blue", "green"].entries()) {
    box.rules(`{ match: app.log, labels: { team: pay }, ${protection} }`, `live: 1s\nlabels: { env: ${env} }`);
    fs.appendFileSync(box.path("log/app.log"), lineOf(1, env));
    expect(await box.call(box.run, { aheadMs: at * 5000 })).toMatchObject({ status: 0 });
  }
  for (const state of ["live", protection ? "encrypted" : "indexed"]) {
    expect(await rows(box, "ls")).toMatchObject(
      ["blue", "green"].map((env) => ({ state, labels: { env, team: "pay" } })),
    );
    expect([await read("blue"), await read("green")]).toEqual([lineOf(1, "blue"), lineOf(1, "green")]);
    await box.call(["maintain"], { aheadMs: 2 * DAY_MS });
  }
});

test("an archive that is encrypted while it waits in the spool keeps its labels", async () => {
  const box = protectedHost(KEY);
  box.rules("", "labels: { env: prod }");
  box.write("log/app.log", lineOf(1, "shipped"));
  await box.ok(...box.run, "-f");
  fs.renameSync(box.path("archive"), box.path("unmounted"));
  box.write("log/app.log", lineOf(2, "waits"));
  await box.cordwood(...box.run, "-f");
  box.rules(`{ match: app.log, encrypt: ${KEY.recipient} }`);
  fs.renameSync(box.path("unmounted"), box.path("archive"));
  await box.ok("ship");
  expect((await rows(box, "ls")).filter(({ encrypted }) => encrypted)).toMatchObject([{ labels: { env: "prod" } }]);
});

test("status shows and selects hosts by label, doctor shows each log's labels, and the console counts them", async () => {
  const box = protectedHost(KEY);
  for (const [host, env] of [
    ["web1", "prod"],
    ["web2", "test"],
  ]) {
    box.rules("{ match: app.log, labels: { team: pay } }", `labels: { env: ${env} }`);
    box.write("log/app.log", lineOf(1, host));
    await box.ok(...box.run, "-f", "--host", host, "--data-dir", box.path(host));
  }
  expect((await box.ok("status", "--fleet")).stdout).toMatch(/LABELS\nweb1 .* env=prod\nweb2 .* env=test\n/);
  const chosen = await rows(box, "status", "--fleet", "--label", "env=test");
  expect(chosen.filter(({ kind }) => kind === "host")).toMatchObject([{ host: "web2", labels: { env: "test" } }]);
  expect((await box.cordwood("status", "--fleet", "--label", "env=tset")).stderr).toContain("Did you mean test?");
  expect((await box.cordwood("status", "--fleet", "--check", "--label", "env=tset")).status).toBe(3);
  expect((await box.cordwood("doctor")).stdout).toContain("labelled env=test team=pay");

  const ui = await (await Console.start(box)).signIn();
  onTestFinished(() => ui.stop());
  const events = await ui.events("summary", { kind: "sources", query: "_label.env:prod" });
  const [[, , labels]] = events.findLast(({ type }) => type === "rows").rows;
  expect(labels).toEqual({ env: "prod", team: "pay" });
});

test("the lines of containers and of a file source have their source's labels", async () => {
  const { box, pod, docker } = containerNode({
    kubernetes: "labels: { from: k8s }, namespaces: { match: shop, labels: { team: shop } }",
    docker: "labels: { from: docker }",
    more: '  files: { match: "FILES", labels: { from: file } }\nlabels: { env: prod }',
  });
  box.settings(box.read("cordwood.yaml").replace("FILES", box.path("job.log*")));
  box.write("job.log.1", lineOf(1, "one"), "2026-03-01T11:00Z");
  pod().log("two");
  docker().log("three");
  await box.ok("run");
  expect(await rows(box, "query", "_label.env:prod | fields _label.from, _label.team | sort _label.from")).toEqual([
    { "_label.from": "docker", "_label.team": null },
    { "_label.from": "file", "_label.team": null },
    { "_label.from": "k8s", "_label.team": "shop" },
  ]);
});

function sample(name) {
  const box = sandbox();
  fs.cpSync(join(ROOT, "test/data", name), box.path("archive"), { recursive: true });
  return box;
}

test("the frozen sample opens, and so do roll-ups from before labels", async () => {
  const box = sample("labels-v1");
  expect((await box.ok("search", "id4", "--label", "env=staging", "--stats")).stderr).toContain('"archives":4,');
  expect((await rows(box, "ls", "--label", "team=pay")).map(({ state }) => state)).toEqual(["encrypted", "live"]);
  expect((await rows(box, "status", "--fleet", "--label", "env=prod"))[0]).toMatchObject({ host: "web1" });
  expect((await sample("rollups-v1").ok("ls", "--label", "env=prod")).stderr).toContain("None has labels");
});

test("labels that an earlier release has left out of the catalog are read from the headers", async () => {
  const box = sample("labels-v1");
  fs.rmSync(box.path("archive/rollups"), { recursive: true });
  for (const name of filesUnder(box.path("archive/catalog")).filter((each) => each.endsWith(".json"))) {
    const { readerVersion: _, manifest, ...entry } = JSON.parse(box.read(`archive/catalog/${name}`));
    box.write(`archive/catalog/${name}`, JSON.stringify({ ...entry, manifest: { ...manifest, labels: undefined } }));
  }
  for (const _ of ["from entries", "from a roll-up of them"]) {
    expect(await labelsIn(box, "--label", "env=staging")).toEqual(Array(4).fill({ env: "staging" }));
    expect(await rows(box, "query", "hit | top 1 _label.env", "--stream", "app")).toMatchObject([
      { "_label.env": "prod" },
    ]);
    await box.ok("maintain");
  }
});
