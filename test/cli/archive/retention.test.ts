import fs from "node:fs";
import { expect, test } from "vitest";
import { daysAgo, importAged, listed, listedKeys, stampedLog } from "../../support/aged-logs.ts";
import { s3Server } from "../../support/s3-server.ts";
import { filesUnder, jsonLines, sandbox } from "../../support/sandbox.ts";

const planned = async (box) => jsonLines((await box.ok("retention", "plan", "--json")).stdout);

test("a directory expires what the plan said, with its entry and index, and nothing without a policy", async () => {
  const box = sandbox();
  await importAged(box, "app", [400, 10]);
  await importAged(box, "audit", [400]);
  await box.ok("maintain");
  expect(filesUnder(box.path("archive/state"))).toEqual([]);
  const [old, ...kept] = box.keys();
  box.settings('retention: [{ streams: "*", expire: 90d }, { streams: "audit*", expire: 7y }]');
  expect((await planned(box)).filter(({ action }) => action !== "keep")).toMatchObject([
    { key: old, action: "expire" },
  ]);
  expect(box.keys()).toHaveLength(3);

  expect(await box.ok("maintain")).toMatchObject({ stdout: "", stderr: "" });
  expect([box.keys(), (await listedKeys(box)).sort()]).toEqual([kept, kept]);
  expect(["catalog", "index"].map((name) => filesUnder(box.path("archive", name)).length)).toEqual([2, 2]);
  expect((await box.cordwood("search", "age400", "--stream", "app")).status).toBe(1);

  await importAged(box, "app", [300]);
  await box.ok("maintain");
  expect(box.keys()).toEqual(kept);
});

test("run applies a policy as soon as the settings have it, also when the directory has long been still", async () => {
  const box = sandbox();
  await importAged(box, "app", [100]);
  const config = box.write("logrotate.conf", `${box.path("none.log")} {\n  missingok\n}\n`);
  const run = async (expire) => {
    box.settings(`retention: [{ expire: ${expire} }]`);
    for (const name of [".work", "archives", "catalog"]) fs.utimesSync(box.path("archive", name), 1e9, 1e9);
    expect(await box.ok("run", "--state", box.path("state"), config)).toMatchObject({ stdout: "", stderr: "" });
    return box.keys().length;
  };
  expect([await run("1y"), await run("1y"), await run("90d")]).toEqual([1, 1, 0]);
});

test("no one clock can cause an expiry", async () => {
  const box = sandbox();
  const logs = [
    box.write("old-stamps.log", stampedLog(daysAgo(5000), "copied today")),
    box.write("old-file.log", stampedLog(daysAgo(1), "written yesterday"), daysAgo(5000)),
    box.write("no-clock.log", stampedLog(new Date(5000), "booted in 1970"), 5000),
  ];
  await box.ok("import", ...logs);
  box.settings("retention: [{ expire: 30d }]");
  await box.ok("maintain");
  expect(box.keys()).toHaveLength(3);
});

test("a hold protects archives that come later too, until every hold on them is released", async () => {
  const box = sandbox();
  await importAged(box, "app", [1]);
  box.settings("retention: [{ expire: 30d }]");
  const add = async (...flags) => (await box.ok("hold", "add", ...flags)).stdout.trim();
  const ids = [
    await add("--stream", "a*", "--reason", "case\u001b[2J 1"),
    await add("--from-host", "web1", "--reason", "2"),
  ];
  expect(await add("--from-host", "web1", "--reason", "2")).toBe(ids[1]);
  expect((await box.ok("hold", "list")).stdout).toContain("case\\x1b[2J 1");
  await importAged(box, "app", [100]);
  for (const id of ids) {
    await box.ok("maintain");
    expect(await planned(box)).toMatchObject([{ kept: "held" }, { kept: "held" }]);
    expect((await box.cordwood("hold", "release", id, "nonesuch")).status).toBe(1);
    await box.ok("hold", "release", id);
  }
  await box.ok("maintain");
  expect(box.keys()).toHaveLength(1);
  expect((await box.cordwood("hold", "add")).status).toBe(2);
});

test("nothing expires while the holds cannot be read", async () => {
  const box = sandbox();
  await importAged(box, "app", [100]);
  box.settings("retention: [{ expire: 30d }]");
  box.write("archive/state/holds.json", '{"version":1,"holds":[');
  expect(await box.cordwood("maintain")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("holds.json is damaged"),
  });
  expect(box.keys()).toHaveLength(1);
});

test("on a bucket, maintain tags, adds its rules beside others, and follows what they do", async () => {
  const server = await s3Server();
  const { bucket } = server;
  const theirs = { ID: "theirs", Status: "Enabled", Filter: { Prefix: "tmp/" }, Expiration: { Days: "3" } };
  bucket.rules = [theirs];
  const box = sandbox(server.env);
  await importAged(box, "big", [400], 1e6);
  await importAged(box, "small", [400]);
  const [big] = bucket.keys();
  bucket.objects.get(big).tags = { team: "web" };
  box.settings("retention: [{ tiers: { GLACIER: 90d } }]\nprices: { STANDARD: { storage: 23 } }");
  expect((await box.ok("maintain")).stderr).toContain("--add-lifecycle-rules");
  expect(bucket.objects.get(big).tags).toEqual({ team: "web", "cordwood-retention": "GLACIER" });

  const [move, keep] = await planned(box);
  expect([move.newTier, keep.kept]).toEqual(["GLACIER", "small"]);
  expect(move.monthlyCostBefore).toBeCloseTo((23 * move.storedBytes) / 2 ** 30, 9);
  expect((await box.ok("retention", "plan")).stdout).toMatch(
    /big +STANDARD +move to GLACIER +1 .*\$0\.02\d+ before, \$0\.000\d after/s,
  );

  for (const count of ["1 lifecycle rule", "0 lifecycle rules"]) {
    expect((await box.ok("maintain", "--add-lifecycle-rules")).stderr).toContain(count);
  }
  expect(bucket.rules).toMatchObject([theirs, { ID: "cordwood-archives-glacier" }]);
  bucket.runLifecycle();
  await expect
    .poll(() => box.ok("maintain").then(() => bucket.objects.get(big).tags), { timeout: 60_000 })
    .toEqual({ team: "web" });
  expect((await listed(box)).map(({ tier }) => tier)).toEqual(["GLACIER", "STANDARD"]);
});

test.each([
  ["tiers: { GLACIER: 30d, GLACIER_IR: 90d }", "retention[0].tiers.GLACIER must come later than GLACIER_IR"],
  ["tiers: { DEEP_ARCHIVE: 1y }, expire: 30d", "retention[0].expire must come later than the move to DEEP_ARCHIVE"],
  ["tiers: { GLACEIR: 1y }", "did you mean GLACIER?"],
  ["expire: 6m", "no unit for months"],
  ["expire: 1y6m", "no unit for months"],
  ["expire: 30", "an age such as 30d"],
  ["expire: 0d", "above zero"],
  ["streams: [], expire: 1d", "streams is empty"],
  ["expire: 1d }, { expire: 7y", "retention[1] is for the same streams"],
])("the policy { %s } is refused", async (rule, message) => {
  const box = sandbox();
  box.settings(`retention: [{ ${rule} }]`);
  expect(await box.cordwood("retention", "plan")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(message),
  });
});

test("the plan names an archive that will expire as soon as it is indexed", async () => {
  const box = sandbox();
  await box.ok("import", box.write("old.log", "2020-01-02T03:04:05Z old\n", "2020-01-02T04:00:00Z"));
  fs.rmSync(box.path("archive/catalog"), { recursive: true });
  box.settings("retention: { expire: 30d }");
  expect((await box.ok("retention", "plan")).stdout).toMatch(/probably expire, once indexed.*probably expire 1\./s);
});
