import fs from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { readEntry, updateEntry } from "../../../../core/storage/catalog/entry.ts";
import { entryKey, indexKey } from "../../../../core/storage/catalog/keys.ts";
import { indexArchive } from "../../../../core/upkeep/indexing/indexer.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { encodeArchive, putFile } from "../../../support/archives.ts";
import { scratchStore } from "../../../support/search.ts";

const LOG =
  "2026-03-01T10:00:00Z INFO up\n2026-03-01T09:00:00Z ERROR down\n\tat Main.run\n2026-03-01T11:00:00Z INFO up";

async function entryOf(content, options) {
  const { store } = scratchStore();
  const [key] = await putFile(store, content, options);
  return (await indexArchive(store, key)).entry;
}

test("an entry has the lines, the error lines and the range of times, and a tiny archive has a tiny index", async () => {
  const entry = await entryOf(LOG);
  expect(entry).toMatchObject({
    lines: 4,
    errorLines: 1,
    timeSource: "stamps",
    stampFormat: "iso8601",
    tier: "STANDARD",
  });
  expect([entry.from, entry.to]).toEqual(["2026-03-01T09:00:00.000Z", "2026-03-01T11:00:00.000Z"]);
  expect(entry.indexBytes).toBeLessThan(100);
});

test.each([
  ["no\nstamps\n", 2],
  ["", 0],
  ["\n", 1],
  [`${"x".repeat(500)}\ny`, 2],
])("%j takes the last-write time", async (content, lines) => {
  const time = "2026-03-01T23:00:00.000Z";
  expect(await entryOf(content, { blockBytes: 100 })).toMatchObject({
    lines,
    from: time,
    to: time,
    timeSource: "last-write",
  });
});

test.each([
  ['{"level":"error","msg":"x"}', 1],
  ['{"level":"info","msg":"ERROR in the message"}', 0],
  ['{"level":50,"msg":"x"}', 1],
  ['{"PRIORITY":"3","MESSAGE":"x"}', 1],
  ['{"PRIORITY":"6","MESSAGE":"error"}', 0],
  ["level=FATAL msg=x", 1],
  ["2026/03/01 10:00:00 [crit] 7#7: x", 1],
  ["[Sun Mar 01 10:00:00 2026] [core:error] x", 1],
  ["Mar  1 10:00:00 web1 sshd[1]: error: x", 1],
  ["2026-03-01 10:00:00 WARN retrying after ERROR", 0],
  ["E0301 10:00:00.000000 1 a.go:1] x", 1],
  ["<11>1 2026-03-01T10:00:00Z x", 1],
  ["<14>1 2026-03-01T10:00:00Z error", 0],
  ['10.0.0.1 - - [01/Mar/2026:10:00:00 +0000] "GET /error/ERROR HTTP/1.1" 200 1', 0],
])("%j counts as %d error lines", async (line, count) => {
  expect((await entryOf(`${line}\n${line}\n`)).errorLines).toBe(2 * count);
});

test("of many calls at once and later, one creates the entry", async () => {
  const { store } = scratchStore();
  const [key] = await putFile(store, LOG);
  const calls = [
    ...(await Promise.all([1, 2, 3, 4].map(() => indexArchive(store, key)))),
    await indexArchive(store, key),
  ];
  expect(calls.filter(({ created }) => created)).toHaveLength(1);
  for (const { entry } of calls) expect(entry).toEqual(await readEntry(store, key));
});

test("a rebuild keeps an entry's history, and gives the same index", async () => {
  const { store } = scratchStore();
  const [key] = await putFile(store, LOG);
  const { entry } = await indexArchive(store, key, { now: () => 0 });
  const index = (await store.get(indexKey(key))).body;
  await updateEntry(store, key, (current) => ({ ...current, tier: "GLACIER_IR", lines: 0 }));
  await store.delete(indexKey(key));
  await sweep(store, { rebuild: true });
  expect(await readEntry(store, key)).toEqual({ ...entry, tier: "GLACIER_IR" });
  expect((await store.get(indexKey(key))).body).toEqual(index);

  await store.put(entryKey(key), Buffer.from("{"));
  await sweep(store, { rebuild: true });
  expect((await readEntry(store, key)).lines).toBe(4);
});

test("damaged and foreign objects are recorded once, and hold up nothing else", async () => {
  const { store } = scratchStore();
  const make = (stream, fields) => encodeArchive([Buffer.from(LOG)], { stream, ...fields });
  const changed = ({ key, bytes }, change) => ({ key, bytes: change(bytes) });
  const objects = [
    [make("bomb", { storedAs: () => Buffer.alloc(200e6) }), "damaged", /inflates past/],
    [make("other", { storedAs: (block) => Buffer.from(block).reverse() }), "damaged", /SHA-256/],
    [changed(make("cut"), (bytes) => bytes.subarray(0, -20)), "damaged", /ends inside/],
    [changed(make("longer"), (bytes) => Buffer.concat([bytes, bytes])), "damaged", /trailer/],
    [changed(make("headless"), (bytes) => bytes.fill(0, 0, 4)), "damaged", /does not start/],
    [changed(make("swapped"), () => make("good").bytes), "damaged", /manifest is that of/],
    [{ key: "archives/app/2026-13-45/web1/plain.log.gz", bytes: gzipSync(LOG) }, "foreign", /does not start/],
    [{ key: "archives/notes é.txt", bytes: Buffer.from(LOG) }, "foreign", /key/],
    [make("good")],
  ];
  for (const [{ key, bytes }] of objects) await store.put(key, bytes);
  expect(await sweep(store)).toEqual({ indexed: objects.length, failures: [], isComplete: true });
  for (const [{ key }, kind, reason] of objects) {
    expect((await readEntry(store, key)).problem).toEqual(kind && { kind, reason: expect.stringMatching(reason) });
  }
  const seen = [];
  await sweep(store, { onFound: ({ key }) => seen.push(key) });
  expect(seen).toEqual([]);
});

test("a sweep can keep to recent days, and stops at its deadline", async () => {
  const { store, box } = scratchStore();
  for (const day of [1, 2, 3]) await putFile(store, LOG, { lastWrite: `2026-03-0${day}T12:00Z` });
  expect(await sweep(store, { deadlineMs: 5, now: () => 5 })).toMatchObject({ indexed: 0, isComplete: false });
  expect((await sweep(store, { sinceMs: Date.parse("2026-03-02T18:00Z") })).indexed).toBe(2);
  expect(fs.readdirSync(box.path("archive/catalog/app"))).toEqual(["2026-03-02", "2026-03-03"]);
  expect((await sweep(store)).indexed).toBe(1);
});
