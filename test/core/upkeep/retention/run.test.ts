import { expect, test } from "vitest";
import { parseSettings } from "../../../../core/settings/load.ts";
import { indexKey } from "../../../../core/storage/catalog/keys.ts";
import { parseLocation } from "../../../../core/storage/store/location.ts";
import { S3Store } from "../../../../core/storage/store/s3.ts";
import { rollingSweep } from "../../../../core/upkeep/indexing/rolling-sweep.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { placeHold } from "../../../../core/upkeep/retention/place-hold.ts";
import { runRetention } from "../../../../core/upkeep/retention/run.ts";
import { retentionRulesOf } from "../../../../core/upkeep/retention/state.ts";
import { DAY_MS, daysAgo, importAged } from "../../../support/aged-logs.ts";
import { s3Server } from "../../../support/s3-server.ts";
import { sandbox } from "../../../support/sandbox.ts";

const upTo = (count) => Array.from({ length: count }, (_, at) => count - at);

async function bucketWith(ages, storedBytes) {
  const server = await s3Server();
  const box = sandbox(server.env);
  await importAged(box, "app", ages, storedBytes);
  const store = new S3Store(parseLocation("s3://logs"), { endpoint: server.endpoint, attempts: 1 });
  const run = (rule, options) =>
    runRetention(store, {
      keeper: "stack",
      rules: retentionRulesOf(parseSettings(`retention: [${rule}]`, "")),
      ...options,
    });
  const tagOf = (key) => server.bucket.objects.get(key).tags["cordwood-retention"];
  return { server, box, store, run, tagOf, keys: server.bucket.keys("archives/") };
}

/** Options under which time runs out after a few looks at the clock. */
function brief(looks) {
  const startMs = Date.now();
  let count = 0;
  return { now: () => startMs + count++, deadlineMs: startMs + looks };
}

test("a run's work is in proportion to what is due", async () => {
  const { server, store, run } = await bucketWith(upTo(40));
  await sweep(store);
  expect(await run("{ expire: 100d }")).toMatchObject({ visited: 40, tagged: 0 });
  server.requests.length = 0;
  expect(await run("{ expire: 100d }")).toMatchObject({ visited: 0 });
  expect(server.requests.map(({ method }) => method)).toEqual(["GET", "GET", "GET", "GET"]);
  expect(await run("{ expire: 100d }", { now: () => Date.now() + 62.5 * DAY_MS })).toMatchObject({
    visited: 3,
    tagged: 3,
  });
});

test("retention and the sweep carry on where they stopped", async () => {
  const { store, run, keys, tagOf } = await bucketWith(upTo(30).map((age) => age + 10));
  const untilDone = async (job) => {
    const results = [await job()];
    while (!results.at(-1).isComplete) results.push(await job());
    expect(results.length).toBeGreaterThan(2);
    return results;
  };
  await sweep(store, { keys: keys.slice(0, -1) });
  expect((await untilDone(() => rollingSweep(store, brief(8)))).at(-1).indexed).toBe(1);
  const runs = await untilDone(() => run("{ expire: 5d }", brief(8)));
  expect(runs.reduce((sum, { visited }) => sum + visited, 0)).toBe(30);
  expect(keys.map(tagOf)).toEqual(Array(30).fill("EXPIRE"));
});

test("a sweep that keeps meeting its deadline passes over no archive", async () => {
  const { server, store } = await bucketWith(upTo(12).map((age) => age + 10));
  while (!(await rollingSweep(store, brief(9))).isComplete);
  expect(server.bucket.keys("catalog/app/")).toHaveLength(12);
});

test("after a change of policy, the expiries that are under way are looked at first", async () => {
  const { box, store, run, server, tagOf } = await bucketWith(upTo(20));
  await importAged(box, "zebra", [200]);
  await sweep(store);
  await run("{ expire: 100d }");
  expect(await run("{ expire: 1y }", brief(3))).toMatchObject({ withdrawn: 1, isComplete: false });
  expect(server.bucket.keys("archives/zebra/").map(tagOf)).toEqual([undefined]);
});

test("only what is verified and indexed is frozen, and a failure is tried again", async () => {
  const { server, store, run, keys, tagOf } = await bucketWith([503, 502, 501, 500], 4e5);
  server.bucket.objects.get(keys[0]).body[200_000] ^= 1;
  await sweep(store, { keys: keys.slice(0, 3) });
  const index = server.bucket.objects.get(indexKey(keys[1])).body;
  server.bucket.delete(indexKey(keys[1]));
  expect((await run("{}")).failures).toMatchObject([{ key: keys[1], error: { message: "its index is missing" } }]);
  expect(keys.map(tagOf)).toEqual([undefined, undefined, "DEEP_ARCHIVE", undefined]);
  server.bucket.put(indexKey(keys[1]), index);
  await sweep(store);
  await run("{}");
  expect(keys.map(tagOf)).toEqual([undefined, "DEEP_ARCHIVE", "DEEP_ARCHIVE", "DEEP_ARCHIVE"]);
});

test("a large index goes to GLACIER_IR and no colder, and a small one stays", async () => {
  const { server, box, store, run, tagOf } = await bucketWith([500], 4e5);
  const words = Array.from({ length: 900_000 }, (_, at) => `w${at.toString(36)}\n`).join("");
  await box.ok("import", "--stream", "wordy", box.write("wordy.log", words, daysAgo(500)));
  await sweep(store);
  await run("{}");
  expect(server.bucket.keys("archives/").map(tagOf)).toEqual(["DEEP_ARCHIVE", "DEEP_ARCHIVE"]);
  expect(server.bucket.keys("index/").map(tagOf)).toEqual([undefined, "GLACIER_IR"]);
});

test("a hold that is placed while a run is about to tag still wins", async () => {
  const { server, store, run, keys, tagOf } = await bucketWith([500]);
  await sweep(store);
  server.intercept = async ({ operation }) => {
    if (operation !== "PutObjectTagging") return;
    server.intercept = () => undefined;
    await placeHold(store, { reason: "just in time", placedAt: "" });
  };
  await run("{ expire: 1y }");
  expect([tagOf(keys[0]), server.bucket.keys("state/expired/")]).toEqual([undefined, []]);
});

test("a run that fails at any one request leaves nothing that the next does not finish", async () => {
  const { server, store, run, keys, tagOf } = await bucketWith([500]);
  await run("{ expire: 1y }");
  await sweep(store);
  const before = structuredClone(server.bucket.objects);
  for (let failAt = 0, isOver = false; !isOver; failAt++) {
    for (const key of server.bucket.keys()) server.bucket.delete(key);
    for (const [key, { body }] of before) server.bucket.put(key, Buffer.from(body));
    let count = 0;
    server.intercept = () => (count++ === failAt ? { dropReply: true } : undefined);
    isOver = await run("{ expire: 1y }").then(
      () => count <= failAt,
      () => false,
    );
    server.intercept = () => undefined;
    await run("{ expire: 1y }");
    expect([tagOf(keys[0]), server.bucket.keys("state/expired/").length]).toEqual(["EXPIRE", 1]);
    expect(server.bucket.keys("state/due/")).not.toEqual([]);
  }
});
