import { expect, test } from "vitest";
import { DAY_MS } from "../../../../core/base/units.ts";
import { withUsageCounted } from "../../../../core/reading/search/store-usage.ts";
import { recordExpiry } from "../../../../core/storage/catalog/expiry-records.ts";
import { selectArchives } from "../../../../core/storage/catalog/select.ts";
import { listRollups } from "../../../../core/storage/rollups/keys.ts";
import { saveWaitingWords } from "../../../../core/storage/rollups/waiting-words.ts";
import { wordListOf } from "../../../../core/storage/rollups/word-list.ts";
import { LIMITS } from "../../../../core/upkeep/compaction/limits.ts";
import { rollingUpkeep } from "../../../../core/upkeep/compaction/rolling-upkeep.ts";
import { updateRollups } from "../../../../core/upkeep/compaction/upkeep.ts";
import { indexArchive } from "../../../../core/upkeep/indexing/indexer.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { syncEntryWithStore } from "../../../../core/upkeep/retention/sync-entry.ts";
import { verify } from "../../../../core/upkeep/verify/verify.ts";
import { collect, putFile } from "../../../support/archives.ts";
import { MemoryStore } from "../../../support/memory-store.ts";
import { seeded } from "../../../support/random.ts";
import { found } from "../../../support/search.ts";

const START_MS = Date.parse("2026-03-01T12:00:00Z");
const lineOf = (day, host) => `${new Date(START_MS + day * DAY_MS).toISOString()} common id${day}x${host}`;

async function addDays(store, from, to, fields = {}) {
  const keys = [];
  for (let day = from; day < to; day++) {
    for (let host = 0; host < 4; host++) {
      const names = { host: `h${host}`, lastWrite: START_MS + day * DAY_MS };
      keys.push(...(await putFile(store, `${lineOf(day, host)}\n`, { ...names, ...fields })));
    }
  }
  await sweep(store);
  return keys;
}

async function rolledUpStore(days) {
  const store = new MemoryStore();
  const keys = await addDays(store, 0, days);
  await updateRollups(store);
  return { store, keys };
}

/** The texts that a search finds, the archives that it names, and its number of requests. */
async function searched(store, term, options = {}) {
  const [usage, unread] = [{ requests: 0, bytesRead: 0 }, []];
  const onUnread = ({ key, kind }) => unread.push([kind, key]);
  const lines = await found(withUsageCounted(store, usage), [term], { onUnread, ...options });
  return { texts: lines.map(({ text }) => text), unread, requests: usage.requests };
}

const rowCount = async (store) => (await listRollups(store)).reduce((sum, { archives }) => sum + archives, 0);

test("one upkeep makes a roll-up for each month, and a search then costs a few requests for each", async () => {
  const { store } = await rolledUpStore(61);
  expect(await listRollups(store)).toMatchObject([
    { firstDay: "2026-03-01", lastDay: "2026-03-31", archives: 124 },
    { firstDay: "2026-04-01", lastDay: "2026-04-30", archives: 120 },
  ]);
  const { texts, requests } = await searched(store, "id40x2");
  expect(texts).toEqual([lineOf(40, 2)]);
  expect(requests).toBeLessThan(20);
});

test("selecting through roll-ups gives what the catalog gives", async () => {
  const { store } = await rolledUpStore(5);
  const select = async (options) =>
    (await collect(selectArchives(store, {}, options))).map(({ key, entry, object }) => ({ key, entry, object }));
  expect(await select({})).toEqual(await select({ withoutRollups: true }));
});

test("daily upkeep reads only the new archives, and keeps a month to a few roll-ups", async () => {
  const { store } = await rolledUpStore(2);
  for (let day = 2; day < 35; day++) {
    await addDays(store, day, day + 1);
    expect((await updateRollups(store, { now: () => START_MS + day * DAY_MS })).rolledUp).toBe(4);
    expect((await listRollups(store)).length).toBeLessThan(7);
  }
  expect(await listRollups(store, "", "2026-03")).toHaveLength(1);
  expect((await searched(store, "common")).texts).toHaveLength(35 * 4);
});

test("after the day's pass over all days, upkeep does not list the earlier months again", async () => {
  const { store } = await rolledUpStore(5);
  await rollingUpkeep(store, {});
  const listedKeys = [];
  const list = store.list.bind(store);
  store.list = async function* (...args) {
    for await (const object of list(...args)) {
      listedKeys.push(object.key);
      yield object;
    }
  };
  await rollingUpkeep(store, {});
  // One page of archives/ tells whether the store is large enough for roll-ups.
  expect(listedKeys).toEqual(store.keysUnder("archives/").slice(0, LIMITS.fewestArchives));
});

test("a run that keeps missing its deadline still gets to the end", async () => {
  const store = new MemoryStore();
  await addDays(store, 25, 36);
  let [ticks, runs, firstDay] = [0, 0, ""];
  for (; firstDay !== undefined; runs++) {
    ({ unfinishedDay: firstDay } = await updateRollups(store, {
      firstDay,
      now: () => ticks++,
      deadlineMs: ticks + 12,
    }));
  }
  expect(runs).toBeGreaterThan(3);
  expect(await rowCount(store)).toBe(44);
});

test("archives that were frozen before any roll-up are ruled out by the words of their indexes", async () => {
  const store = new MemoryStore();
  const keys = await addDays(store, 0, 20);
  for (const key of keys) store.objects.get(key).tier = "GLACIER";
  expect(await updateRollups(store)).toMatchObject({ rolledUp: 80, failures: [] });
  const { unread, requests } = await searched(store, "id1x1");
  expect(unread).toEqual([["frozen", keys[5]]]);
  expect(requests).toBeLessThan(20);
});

test("the words that the stack's indexer saves are used in place of the archive, and then removed", async () => {
  const { store } = await rolledUpStore(2);
  const random = seeded(1);
  const ids = Array.from({ length: 60_000 }, () => random.between(0, 2 ** 32).toString(16));
  const [key] = await putFile(store, `${ids.join("\n")}\n`, { lastWrite: START_MS + 40 * DAY_MS });
  await indexArchive(store, key, { savesWords: true });
  expect(store.keysUnder("rollups/waiting/")).toHaveLength(1);
  const { read } = store;
  store.read = () => expect.unreachable("the archive was read again");
  await updateRollups(store, { limits: { ...LIMITS, postingsInPiece: 20_000 } });
  store.read = read;
  expect(store.keysUnder("rollups/waiting/")).toEqual([]);
  for (const id of ids.filter((_, at) => at % 6000 === 0)) expect((await searched(store, id)).texts).toEqual([id]);
});

test("a store too small for roll-ups loses its waiting words after seven days", async () => {
  const store = new MemoryStore();
  const [key] = await putFile(store, "one line\n");
  await saveWaitingWords(store, key, wordListOf(Uint32Array.of(1)));
  await updateRollups(store);
  expect(store.keysUnder("rollups/")).toHaveLength(1);
  await updateRollups(store, { now: () => Date.now() + 8 * DAY_MS });
  expect(store.keysUnder("rollups/")).toEqual([]);
});

test("an expired archive is not called missing, and leaves the roll-ups within seven days", async () => {
  const { store, keys } = await rolledUpStore(5);
  await recordExpiry(store, keys[0], { id: "c", sequence: 1 }, Date.now());
  await store.delete(keys[0]);
  expect(await searched(store, "id0x0")).toMatchObject({ texts: [], unread: [] });
  await syncEntryWithStore(store, keys[0]);
  await updateRollups(store);
  expect(await rowCount(store)).toBe(20);
  await updateRollups(store, { now: () => Date.now() + 7 * DAY_MS });
  expect(await rowCount(store)).toBe(19);
});

test("an archive that was removed with no policy is named, before and after upkeep", async () => {
  const { store, keys } = await rolledUpStore(5);
  for (const key of keys.slice(4, 8)) await store.delete(key);
  for (const days of [0, 8, 16]) {
    expect((await searched(store, "id1x0")).unread).toEqual([["missing", keys[4]]]);
    await updateRollups(store, { now: () => Date.now() + days * DAY_MS });
  }
});

test("a log that is imported again under the same key is found through the old roll-up", async () => {
  const { store, keys } = await rolledUpStore(3);
  for (const key of [...keys.slice(0, 4), ...store.keysUnder("catalog/app/2026-03-01/")]) await store.delete(key);
  expect(await addDays(store, 0, 1, { chain: { id: "d", sequence: 1 } })).toEqual(keys.slice(0, 4));
  expect(await searched(store, "id0x1")).toMatchObject({ texts: [lineOf(0, 1)], unread: [] });
});

test.each(["heads", "entries", "words"])("verify finds damage under rollups/%s/", async (folder) => {
  const { store } = await rolledUpStore(3);
  const kindsFound = async () => {
    const kinds = [];
    await verify(store, {}, { readShare: 1, onFinding: ({ kind }) => kinds.push(kind) });
    return kinds;
  };
  expect(await kindsFound()).not.toContain("bad-rollup");
  const { body } = store.objects.get(store.keysUnder(`rollups/${folder}/`)[0]);
  body[body.length - 12] ^= 4;
  expect(await kindsFound()).toContain("bad-rollup");
});

test.each(["heads", "entries", "words"])("upkeep replaces a roll-up that is cut short under %s/", async (folder) => {
  const { store } = await rolledUpStore(3);
  await store.put(store.keysUnder(`rollups/${folder}/`)[0], Buffer.from("x"));
  expect((await updateRollups(store)).rolledUp).toBe(12);
  expect(store.keysUnder("rollups/")).toHaveLength(3);
  expect((await searched(store, "id1x1")).texts).toEqual([lineOf(1, 1)]);
});
