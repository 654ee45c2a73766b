import fc from "fast-check";
import { expect, test } from "vitest";
import { DAY_MS } from "../../../../core/base/units.ts";
import { withUsageCounted } from "../../../../core/reading/search/store-usage.ts";
import { updateEntry } from "../../../../core/storage/catalog/entry.ts";
import { selectArchives } from "../../../../core/storage/catalog/select.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { collect, putFile } from "../../../support/archives.ts";
import { printed, scratchStore } from "../../../support/search.ts";

const START = Date.parse("2026-03-01");
const stamped = (...times) => times.map((ms) => `${new Date(ms).toISOString()} x\n`).join("");
const keysOf = async (...query) => (await collect(selectArchives(...query))).map(({ key }) => key);

test("a range selects exactly the archives that overlap it, wherever their keys are", async () => {
  const { reset } = scratchStore();
  const moment = fc
    .oneof(fc.nat(8), fc.nat(130), fc.integer({ min: -2000, max: 2000 }))
    .map((halves) => START + (halves * DAY_MS) / 2);
  const range = fc
    .record({ sinceMs: moment, untilMs: moment }, { requiredKeys: [] })
    .filter(({ sinceMs, untilMs }) => !(sinceMs >= untilMs));
  const archives = fc.array(fc.tuple(moment, moment, moment), { minLength: 4, maxLength: 8 });
  const property = fc.asyncProperty(
    archives,
    fc.array(range, { minLength: 15, maxLength: 15 }),
    async (all, ranges) => {
      const store = reset();
      const spans = [];
      for (const [repeat, [lastWrite, ...times]] of all.entries()) {
        const [key] = await putFile(store, stamped(...times), { lastWrite, repeat });
        spans.push({ key, from: Math.min(...times), to: Math.max(...times) });
      }
      await sweep(store);
      for (const filter of ranges) {
        const expected = spans.filter(({ from, to }) => !(to < filter.sinceMs) && !(from >= filter.untilMs));
        expect((await keysOf(store, filter)).sort()).toEqual(expected.map(({ key }) => key).sort());
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 15 });
});

test("the requests for one day do not grow with the other days and streams", async () => {
  const { store } = scratchStore();
  const add = async (stream, days) => {
    for (const day of days)
      await putFile(store, stamped(START + day * DAY_MS), { stream, lastWrite: START + day * DAY_MS });
    await sweep(store);
  };
  const requests = async () => {
    const meter = { requests: 0, bytesRead: 0 };
    expect(
      await keysOf(withUsageCounted(store, meter), { streams: ["app"], sinceMs: START, untilMs: START + DAY_MS }),
    ).toHaveLength(1);
    return meter.requests;
  };
  await add("app", [-1, 0, 1]);
  const few = await requests();
  await add("app", [-40, -3, -2, 2, 3, 4, 50]);
  await add("other", [0, 1]);
  expect(await requests()).toBe(few);
});

test.each([false, true])("globs match true names, also behind hashed segments (indexed: %j)", async (isIndexed) => {
  const { store } = scratchStore();
  for (const [stream, host] of [
    ["café log", "wéb 1"],
    ["café log", "db"],
    ["cafe", "wéb 2"],
    ["a[1]", "db"],
  ])
    await putFile(store, "x\n", { stream, host });
  if (isIndexed) await sweep(store);
  const names = async (filter) =>
    (await collect(selectArchives(store, filter))).map(({ stream, host }) => `${stream}@${host}`).sort();
  expect(await names({ streams: ["café log"], hosts: ["wéb 1"] })).toEqual(["café log@wéb 1"]);
  expect(await names({ streams: ["caf?*"], hosts: ["w*"] })).toEqual(["cafe@wéb 2", "café log@wéb 1"]);
  expect(await names({ streams: ["*log", "a[1]"], hosts: ["db", "other"] })).toEqual(["a[1]@db", "café log@db"]);
  expect(await names({ streams: ["caf_*"] })).toEqual([]);
});

test("a log's rotations come in the order written and its parts together, before and after indexing", async () => {
  const { store } = scratchStore();
  const rotations = [
    { lastWrite: START + 100 },
    { lastWrite: START + 200 },
    { lastWrite: START + 200, repeat: 1 },
    { lastWrite: START + 200, repeat: 2, chain: { id: "c", sequence: 5 } },
    { lastWrite: START + 200, repeat: 2, chain: { id: "c", sequence: 9 } },
    { lastWrite: START + DAY_MS },
  ];
  // The stamps run backwards, as after a clock was stepped.
  const contents = rotations.map((_, at) => stamped(START - at * 9, START - at * 9 - 1, START - at * 9 - 2));
  for (const [at, fields] of rotations.entries())
    await putFile(store, contents[at], { ...fields, blockBytes: 30, partBlocks: 1 });
  expect(await printed(store)).toBe(contents.join(""));
  await sweep(store);
  expect(await printed(store)).toBe(contents.join(""));
});

test("different logs come in the order of their oldest lines", async () => {
  const { store } = scratchStore();
  for (const [host, ms] of [
    ["a", 3],
    ["b", 1],
    ["c", 2],
  ])
    await putFile(store, stamped(START + ms), { host });
  await sweep(store);
  expect(await printed(store)).toBe(stamped(START + 1, START + 2, START + 3));
});

test("an expired archive is left out unless asked for, and a missing one is not", async () => {
  const { store } = scratchStore();
  const [expired, missing] = [...(await putFile(store, "a\n")), ...(await putFile(store, "b\n", { repeat: 1 }))];
  await sweep(store);
  await updateEntry(store, expired, (entry) => ({ ...entry, expiredAt: entry.indexedAt }));
  for (const key of [expired, missing]) await store.delete(key);
  expect(await keysOf(store, {})).toEqual([missing]);
  expect(await keysOf(store, {}, { withExpired: true })).toEqual([expired, missing]);
});
