/** A host of 37d6534 in one bucket with a host and a maintainer of today's build, which use what it does not know. */
import { expect, onTestFinished, test, vi } from "vitest";
import { CALM, receiver } from "../support/alerts.ts";
import { PodContainer } from "../support/containers/kubelet.ts";
import { newKey } from "../support/encryption.ts";
import { s3Server } from "../support/s3-server.ts";
import { jsonLines } from "../support/sandbox.ts";
import { EVERY_READER, Machine } from "./machine.ts";

const LOGS = ["app", "private", "secret"];

/** The maintainer's alert rule reads the `watched` stream. */
async function mixedFleet(watched = "app") {
  const [server, hook, { secret, recipient }] = [await s3Server(), await receiver(), newKey()];
  const machine = (name, commit) => new Machine({ ...server.env, CORDWOOD_HOST: name }, commit);
  const [old, node, maintainer] = [machine("old", "37d6534"), machine("node"), machine("maintainer")];
  const shared = `
live: 1s
writers: { quiet_period: 0 }
retention: [{ streams: audit, expire: 1y }]
logs:
  - { match: logs/app.log, stream: app }
  - { match: logs/private.log, stream: private, redact: [email] }
  - { match: logs/secret.log, stream: secret, encrypt: ${recipient} }
`;
  old.settings(shared);
  node.settings(`${shared}labels: { env: prod }\nsources: { kubernetes: { directory: pods, api_server: false } }`);
  maintainer.settings(`${shared}
parsers: [{ stream: "*", extract: "request <id> of <kind> by" }]
columns: { fields: [kind] }
alerts: [{ type: webhook, url: "${hook.url}" }]
alert_rules: { ${CALM}, content: [{ name: busy, query: "kind:app | stats count() by _host", stream: ${watched}, window: 1h }] }
`);
  await maintainer.ok("maintain");
  const pod = new PodContainer(node.path("pods"));
  onTestFinished(() => pod.stop());
  return {
    server,
    hook,
    old,
    node,
    maintainer,
    key: ["--identity", old.write("identity.txt", secret)],
    lines: () => [...old.written, ...node.written],
    /** Both hosts write a line to each log, and run. */
    async writeAndRun(...flags) {
      for (const host of [old, node]) host.writeTo(...LOGS);
      pod.log(node.newLine("pod"));
      await old.runQuietly(...flags);
      await node.ok(...node.args("run", ...flags));
    },
  };
}

test("the old host ships, and both builds read every line, before and after each kind of upkeep", async () => {
  const { server, hook, old, node, maintainer, key, lines, writeAndRun } = await mixedFleet();
  const expectWhole = async () => {
    for (const reader of [old, node]) {
      await reader.expectLines(lines(), EVERY_READER, ...key);
      await reader.ok("verify", "--read", ...key);
    }
  };
  await writeAndRun("-f");
  await Promise.all([old.importDays("history", 60), node.importDays("history", 60)]);
  await writeAndRun();
  await expectWhole();

  await maintainer.ok("maintain");
  for (const prefix of ["columns/", "rollups/", "live/", "archives/k8s.shop/"])
    expect(server.bucket.keys(prefix), prefix).not.toEqual([]);
  await expectWhole();

  await writeAndRun("-f");
  await writeAndRun();
  await maintainer.ok("maintain");
  await maintainer.ok("verify", "--read", "--record", ...key);
  await expectWhole();

  // The new host has no parser in its settings, so `kind` comes from the maintainer's record.
  const count = await node.ok("query", "* | stats count() as n by kind", "--json", "--stats", ...key);
  const counts = Object.fromEntries(jsonLines(count.stdout).map(({ kind, n }) => [kind, n]));
  expect(counts).toEqual({ app: 8, private: 8, secret: 8, pod: 4, history: 24 });
  expect(JSON.parse(count.stderr).columns.lines).toBeGreaterThan(24);
  await node.expectLines(node.written, EVERY_READER, "--label", "env=prod", ...key);
  expect(hook.news()).toContain("firing log-content");

  await old.quietly("status", "--check");
  for (const reader of [old, maintainer]) {
    const { stdout, stderr } = await reader.cordwood("status", "--fleet", "--json");
    expect(stderr).toBe("");
    const rows = jsonLines(stdout);
    expect(rows.filter(({ kind }) => kind === "host").map(({ host }) => host)).toEqual(["node", "old"]);
    expect(rows.filter(({ kind }) => kind === "alert")).toHaveLength(2);
  }
});

test("the old host's tail follows both hosts, and prints each line once", async () => {
  const { old, maintainer, key, lines, writeAndRun } = await mixedFleet();
  await writeAndRun();
  const { child, done } = old.start(["tail", "-f", "-n", "100", "--poll", "200ms", "--json", ...key]);
  onTestFinished(() => child.kill());
  let printed = "";
  child.stdout.on("data", (chunk) => (printed += chunk));
  const idsIn = (text) => (text.match(/request \w+/g) ?? []).sort();
  for (const flags of [[], ["-f"], []]) {
    await writeAndRun(...flags);
    await maintainer.ok("maintain");
    await vi.waitFor(() => expect(idsIn(printed)).toEqual(idsIn(lines().join())), { timeout: 30_000 });
  }
  child.kill();
  expect((await done).stderr).toBe("");
});

test("the old host reads on after the new maintainer has expired archives and archived a silent host's live lines", async () => {
  const { server, old, node, maintainer, key, lines, writeAndRun } = await mixedFleet();
  await writeAndRun();
  const hold = await old.ok("hold", "add", "--stream", "audit", "--reason", "a case");
  await Promise.all([old.importDays("audit", 500), node.importDays("audit", 500)]);
  await maintainer.ok("maintain");
  expect(server.bucket.keys("archives/audit/")).toHaveLength(24);
  await old.ok("hold", "release", hold.stdout.trim());
  expect(await maintainer.call(["maintain"], { aheadMs: 2 * 86_400_000 })).toMatchObject({ status: 0 });
  expect([...server.bucket.keys("live/"), ...server.bucket.keys("archives/audit/")]).toEqual([]);
  for (const flags of [[], ["-f"]]) {
    await writeAndRun(...flags);
    for (const reader of [old, node]) {
      await reader.expectLines(
        lines().filter((line) => !line.includes(" of audit ")),
        EVERY_READER,
        ...key,
      );
      await reader.ok("verify", "--read", ...key);
    }
  }
});

test("the old host's status shows the alerts of rules that it does not know", async () => {
  const { hook, old, node, maintainer, writeAndRun } = await mixedFleet("secret");
  await writeAndRun("-f");
  node.settings(node.read("cordwood.yaml").replace(", redact: [email]", ""));
  await writeAndRun("-f");
  await maintainer.ok("maintain");
  expect(hook.news().sort()).toEqual(["firing protection-dropped", "firing rule-failing"]);
  const alertsOf = async (reader) => {
    const { stdout, stderr } = await reader.cordwood("status", "--fleet", "--json");
    expect(stderr).toBe("");
    return jsonLines(stdout).filter(({ kind }) => kind === "alert");
  };
  const [known, shown] = [await alertsOf(maintainer), await alertsOf(old)];
  expect(known.map(({ rule }) => rule)).toContain("rule-failing");
  expect(shown.map(({ detail }) => detail)).toEqual(expect.arrayContaining(known.map(({ detail }) => detail)));
  await maintainer.ok("maintain");
  expect(hook.news()).toEqual([]);
});
