/** A release uses the features that it had, and stops with work waiting. Today's build then takes over its files. */
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { CALM, receiver } from "../support/alerts.ts";
import { everythingIn, newKey } from "../support/encryption.ts";
import { s3Server } from "../support/s3-server.ts";
import { filesUnder, jsonLines } from "../support/sandbox.ts";
import { EVERY_READER, Machine } from "./machine.ts";

/** A machine of that release on a new store. `storeFolder` gives a folder with the store's objects. */
async function machineOn(store, commit) {
  const server = store === "a bucket" ? await s3Server() : undefined;
  const machine = new Machine(server?.env, commit);
  const storeFolder = () => {
    if (!server) return machine.path("archive");
    fs.rmSync(machine.path("copy"), { recursive: true, force: true });
    for (const [key, { body }] of server.bucket.objects) machine.write(`copy/${key}`, body);
    return machine.path("copy");
  };
  const keys = (prefix) => filesUnder(storeFolder()).filter((key) => key.startsWith(prefix));
  return { machine, server, storeFolder, keys };
}

const settingsOf = (machine, hook, { logs = "", rules = "", more = "" } = {}) => `
writers: { quiet_period: 0 }
s3: { attempts: 1 }
logs:
  - { match: logs/app.log, stream: app }
  - { match: logs/private.log, stream: private, redact: [email] }
  ${logs}
sources: { files: [{ match: "${machine.path("jobs")}/*", stream: jobs }] }
retention: [{ streams: audit, expire: 1y }, { expire: 7y }]
alerts: [{ type: webhook, url: "${hook.url}" }]
alert_rules: { ${CALM}, ${rules} }
${more}`;

const spooled = (machine) =>
  filesUnder(machine.path("data/spool")).filter((name) => /^ready.*(archives|live)\+/.test(name));

/** Gives the id of a hold on twelve archives that are due to expire. */
async function holdDueArchives(machine) {
  const { stdout } = await machine.ok("hold", "add", "--stream", "audit", "--reason", "a case");
  await machine.importDays("audit", 500);
  return stdout.trim();
}

/** The hold has kept its archives so far. Once it is released, the old policy expires them, and only them. */
async function expectHoldAndPolicy(machine, holdId, ...key) {
  expect(await machine.quietly("hold", "list")).toContain("a case");
  await machine.ok("hold", "release", holdId);
  await machine.ok("maintain");
  const kept = machine.written.filter((line) => !line.includes(" of audit "));
  await machine.expectLines(kept, ["search"], ...key);
  await machine.ok("verify", "--read", ...key);
}

describe.each(["a directory", "a bucket"])("in %s", (store) => {
  test("what 0c82973 left opens whole", async () => {
    const { machine, keys } = await machineOn(store, "0c82973");
    const hook = await receiver();
    machine.settings(settingsOf(machine, hook));
    machine.writeTo("app", "private");
    machine.write("jobs/1.out", `${machine.newLine("jobs")}\n`);
    await machine.runQuietly("-f");
    const holdId = await holdDueArchives(machine);
    await machine.importDays("old", 60);
    await machine.ok("maintain");
    machine.writeTo("app", "private");
    await machine.quietly(...machine.args("rotate", "-f"));
    expect(spooled(machine)).toHaveLength(2);
    const [stored, state] = [keys("archives/"), machine.read("state")];

    machine.upgrade();
    // The upgrade guide has upkeep come first.
    await machine.ok("maintain");
    await machine.ok("ship");
    expect(spooled(machine)).toEqual([]);
    await machine.runQuietly();
    expect(machine.read("state")).toBe(state);
    expect(keys("archives/")).toHaveLength(stored.length + 2);
    await machine.expectLines(machine.written, EVERY_READER);

    machine.writeTo("app", "private");
    await machine.runQuietly("-f");
    await machine.ok("import", "--stream", "old", machine.path("old"));
    for (const flags of [[], ["--rebuild"]]) {
      await machine.ok("maintain", ...flags);
      await machine.ok("verify", "--read");
      await machine.expectLines(machine.written, EVERY_READER);
    }
    expect(keys("rollups/")).not.toEqual([]);
    await machine.quietly("status", "--check");
    await expectHoldAndPolicy(machine, holdId);
    expect(hook.news().filter((news) => !/retention|hold|expir/.test(news))).toEqual([]);
  });

  test("what 37d6534 left opens whole", async () => {
    const { machine, server, storeFolder, keys } = await machineOn(store, "37d6534");
    const [hook, { secret, recipient }] = [await receiver(), newKey()];
    const key = ["--identity", machine.write("identity.txt", secret)];
    const LOGS = ["app", "private", "secret"];
    machine.settings(
      settingsOf(machine, hook, {
        logs: `- { match: logs/secret.log, stream: secret, encrypt: ${recipient} }`,
        rules: "content: [{ name: requests, terms: [request], stream: app, window: 1h }]",
        more: "live: 1s",
      }),
    );
    machine.writeTo(...LOGS);
    machine.write("jobs/1.out", `${machine.newLine("jobs")}\n`);
    await machine.runQuietly("-f");
    const holdId = await holdDueArchives(machine);
    await machine.importDays("old", 60);
    await machine.ok("maintain");
    machine.writeTo(...LOGS);
    await machine.runQuietly();
    await machine.ok("maintain");
    await machine.ok("verify", "--read", "--record", ...key);
    expect(hook.news()).toContain("firing log-content");
    for (const prefix of ["live/", "rollups/", "state/last-verify.json"]) expect(keys(prefix), prefix).not.toEqual([]);

    // The archives that wait cover live lines that are in the store, and live lines wait behind them.
    machine.writeTo(...LOGS);
    await machine.quietly(...machine.args("rotate", "-f"));
    machine.writeTo(...LOGS);
    if (server) await server.stop();
    else fs.renameSync(machine.path("archive"), machine.path("unmounted"));
    await machine.run();
    if (server) await server.start();
    else fs.renameSync(machine.path("unmounted"), machine.path("archive"));
    expect(spooled(machine).map((name) => /(archives|live)\+/.exec(name)[1])).toEqual([
      ...["archives", "archives", "archives", "live"],
    ]);
    const state = machine.read("state");

    machine.upgrade();
    await machine.ok("ship");
    expect(spooled(machine)).toEqual([]);
    await machine.expectLines(machine.written, EVERY_READER, ...key);
    machine.writeTo(...LOGS);
    await machine.runQuietly();
    expect(machine.read("state")).toBe(state);
    await machine.expectLines(machine.written, EVERY_READER, ...key);
    await machine.ok("import", "--stream", "old", machine.path("old"));
    await machine.runQuietly("-f");
    await machine.ok("maintain");

    const oneLine = await machine.ok("search", "web1x20", "--stream", "old", "--stats");
    expect(JSON.parse(oneLine.stderr)).toMatchObject({ archives: 12, candidates: 1, matches: 1 });
    const count = await machine.ok("query", "* | stats count() as n by _level", "--stream", "old", "--json", "--stats");
    expect(jsonLines(count.stdout)).toMatchObject([{ n: 12 }]);
    expect(JSON.parse(count.stderr).columns.lines).toBe(12);
    // The old release's alert is still open, and was not sent again.
    expect(hook.news()).not.toContain("firing log-content");
    expect((await machine.cordwood("status", "--fleet", "--json")).stdout).toContain("requests");

    for (const flags of [[], ["--rebuild"]]) {
      await machine.ok("maintain", ...flags);
      await machine.ok("verify", "--read", "--record", ...key);
      await machine.expectLines(machine.written, EVERY_READER, ...key);
    }
    expect(everythingIn(storeFolder(), machine.path("data"))).not.toMatch(/of secret|of private by ann/);
    await expectHoldAndPolicy(machine, holdId, ...key);
  });
});
