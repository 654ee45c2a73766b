import fs from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DamagedError, NewerFormatError } from "../../../../core/base/errors.ts";
import { DistinctWords } from "../../../../core/lines/words/distinct-words.ts";
import { termHashes } from "../../../../core/lines/words/term-words.ts";
import { readEntry } from "../../../../core/storage/catalog/entry.ts";
import { entryKey, indexKey } from "../../../../core/storage/catalog/keys.ts";
import { findInBucket } from "../../../../core/storage/index/bucket.ts";
import { readIndexHead } from "../../../../core/storage/index/head.ts";
import { lookUp } from "../../../../core/storage/index/lookup.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { indexArchive } from "../../../../core/upkeep/indexing/indexer.ts";
import { scanArchive } from "../../../../core/upkeep/indexing/scan-archive.ts";
import { putFile } from "../../../support/archives.ts";
import { ROOT } from "../../../support/sandbox.ts";
import { found, latin1, scratchStore } from "../../../support/search.ts";

async function indexed(content, options) {
  const { store } = scratchStore();
  const [key] = await putFile(store, content, options);
  const { entry } = await indexArchive(store, key);
  const candidates = async (term) =>
    (await lookUp(store, entry, termHashes(term))).flatMap(({ mayMatch }, at) => (mayMatch ? [at] : []));
  return { store, key, entry, candidates, index: (await store.get(indexKey(key))).body };
}

test("a large index has every word in its groups, and under 1% of absent words", async () => {
  const line = (at) => `id${String(at).padStart(6, "0")} every mod${String(at % 1500).padStart(4, "0")}x\n`;
  const lines = Array.from({ length: 100_000 }, (_, at) => line(at));
  const { candidates } = await indexed(lines.join(""), { blockBytes: line(0).length * 400 });
  expect(await candidates("every")).toHaveLength(250);
  for (let at = 0; at < lines.length; at += 499) {
    const [id, , shared] = lines[at].split(" ");
    expect(await candidates(id)).toContain(Math.floor(at / 400));
    expect(await candidates(shared)).toContain(Math.floor(at / 400));
    expect((await candidates(`${shared} ${id}`)).length).toBeLessThanOrEqual(2);
  }
  let seeming = 0;
  for (let at = 0; at < 1500; at++) if ((await candidates(`absent${at}`)).length > 0) seeming++;
  expect(seeming).toBeLessThan(15);
});

test("no change to an index makes a word seem absent", async () => {
  const { store, key, index, candidates } = await indexed("one two\nthree four\n", { blockBytes: 12 });
  for (let at = 0; at < index.length; at++) {
    for (const bytes of [index.map((byte, place) => (place === at ? byte ^ 4 : byte)), index.subarray(0, at)]) {
      await store.put(indexKey(key), bytes);
      await expect(candidates("three")).rejects.toSatisfy(
        (error) => error instanceof DamagedError || error instanceof NewerFormatError,
      );
    }
  }
});

test("fuzzed heads and buckets with good checksums are read or refused", async () => {
  const { entry, index } = await indexed("one two\nthree four\n", { blockBytes: 12 });
  const readOrRefused = (read, check) => {
    try {
      check(read());
    } catch (error) {
      if (!(error instanceof DamagedError || error instanceof NewerFormatError)) throw error;
    }
  };
  const edits = fc.array(fc.tuple(fc.nat(entry.indexHeadBytes - 5), fc.nat(255)), { maxLength: 4 });
  const property = fc.property(
    edits,
    fc.uint8Array({ maxLength: 200 }),
    fc.nat(1e6),
    fc.nat(640),
    (changes, bucket, hash, groups) => {
      const head = Buffer.from(index);
      for (const [at, byte] of changes) head[at] = byte;
      head.writeUInt32LE(crc32(head.subarray(0, entry.indexHeadBytes - 4)), entry.indexHeadBytes - 4);
      readOrRefused(
        () => readIndexHead(head, entry.headerSha256),
        ({ buckets }) => expect(buckets.length).toBeLessThanOrEqual(1024),
      );
      readOrRefused(
        () => findInBucket(Buffer.from(bucket), hash, groups),
        (all) => expect(all.every((group) => group < groups)).toBe(true),
      );
    },
  );
  fc.assert(property, { seed: 2, numRuns: 3000 });
});

test("a newer index and a newer entry are refused as such", async () => {
  const { store, key, index, candidates } = await indexed("one\n");
  await store.put(indexKey(key), index.fill(3, 4, 5));
  await expect(candidates("one")).rejects.toThrow(NewerFormatError);
  await store.put(entryKey(key), Buffer.from('{"version":2}'));
  await expect(readEntry(store, key)).rejects.toThrow(NewerFormatError);
  await expect(indexArchive(store, key, { rebuild: true })).rejects.toThrow(NewerFormatError);
});

test.each([1, 2])("the frozen catalog, marker and index of version %d still find lines", async (version) => {
  const store = new DirectoryStore(join(ROOT, `test/data/index-v${version}`));
  const filter = { sinceMs: Date.parse("2026-02-10"), untilMs: Date.parse("2026-02-11") };
  const lines = await found(store, ["192.0.2.10", "Request_10"], { filter, ignoreCase: true, needsTimes: true });
  expect(lines.map(({ text, timeMs }) => [text, new Date(timeMs).toISOString()])).toEqual([
    ["Feb 10 12:00:00 web1 app: request_10 from 192.0.2.10", "2026-02-10T11:00:00.000Z"],
  ]);
  const entry = await readEntry(store, lines[0].archive.key);
  expect(entry.indexVersion ?? 1).toBe(version);
  expect((await lookUp(store, entry, termHashes("request_10"))).filter(({ mayMatch }) => mayMatch)).toHaveLength(1);
  expect(fs.readdirSync(join(store.location, "catalog/_spans/app"))).toEqual(["2026-02"]);
});

test("the frozen index of version 2 lists the second reading and text beyond ASCII", async () => {
  const store = new DirectoryStore(join(ROOT, "test/data/index-v2"));
  const [{ archive }] = await found(store, ["request_10"]);
  const groupsWith = async (term) =>
    (await lookUp(store, archive.entry, termHashes(latin1(term)))).filter(({ mayMatch }) => mayMatch).length;
  const terms = ["alice", "u003calice", "ОШИБКА", "订单", "mallory", "отказ"];
  expect(await Promise.all(terms.map(groupsWith))).toEqual([1, 1, 1, 1, 0, 0]);
  expect(archive.entry.levels).toEqual({ warn: 1, error: 1 });
});

test("an index of version 1 does not rule out text beyond ASCII, which it does not list", async () => {
  const store = new DirectoryStore(join(ROOT, "test/data/index-v1"));
  const [{ archive }] = await found(store, ["request_10"]);
  const groups = await lookUp(store, archive.entry, termHashes(latin1("ошибка")));
  expect(groups.map(({ mayMatch }) => mayMatch)).toEqual(groups.map(() => true));
});

test("a scan gives the low halves of the hashes of an archive's words, unless a line is too long to list", async () => {
  const hashesOf = async (content) => {
    const { store, key } = await indexed(content, { blockBytes: 20 });
    return (await scanArchive(store, await store.head(key), { words: new DistinctWords() })).wordHashes;
  };
  expect(await hashesOf("one two\nTWO three one\n")).toHaveLength(3);
  expect(await hashesOf(`${"\0".repeat(100)}one two\n`)).toHaveLength(2);
  expect(await hashesOf(`one ${"x".repeat(100)}\n`)).toBeUndefined();
});
