import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { termHashes } from "../../../../core/lines/words/term-words.ts";
import { updateEntry } from "../../../../core/storage/catalog/entry.ts";
import { selectArchives } from "../../../../core/storage/catalog/select.ts";
import { readWaitingWords } from "../../../../core/storage/rollups/waiting-words.ts";
import { cutHash } from "../../../../core/storage/rollups/word-list.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { rollingUpkeep } from "../../../../core/upkeep/compaction/rolling-upkeep.ts";
import { indexArchive } from "../../../../core/upkeep/indexing/indexer.ts";
import { collect, putFile } from "../../../support/archives.ts";
import { ROOT } from "../../../support/sandbox.ts";
import { printed, scratchStore } from "../../../support/search.ts";

/** Eight archives. Archive n has the words `common` and `id<n>`, and the last was frozen when it was rolled up. */
const SAMPLE = join(ROOT, "test/data/rollups-v1");

test("the sample of version 1 gives its entries and words, with no catalog and no index", async () => {
  const archives = await collect(selectArchives(new DirectoryStore(SAMPLE), {}));
  expect(archives.map(({ entry }) => entry.lines)).toEqual(Array(8).fill(1));
  const holders = async (term) => {
    const ruledOut = await Promise.all(archives.map(({ row }) => row.rulesOut(termHashes(term))));
    return [...ruledOut.keys()].filter((at) => !ruledOut[at]);
  };
  expect(await holders("common")).toHaveLength(8);
  expect([await holders("id2"), await holders("id7"), await holders("absent")]).toEqual([[2], [7], []]);
});

test("the sample's waiting words and cursor open", async () => {
  const { box, store } = scratchStore();
  fs.cpSync(SAMPLE, box.path("archive"), { recursive: true });
  const [{ key }] = await collect(store.list("archives/"));
  const { hashes, kind } = await readWaitingWords(store, key);
  expect([...hashes]).toContain(cutHash(termHashes("id0")[0].low, kind.bits));
  expect(await rollingUpkeep(store, {})).toMatchObject({ rolledUp: 0, damaged: 0, failures: [] });
});

test("maintain rolls up a store of the first release, which then gives the same answers", async () => {
  const { box, store } = scratchStore();
  fs.cpSync(join(ROOT, "test/data/release-0.1/archive"), box.path("archive"), { recursive: true });
  const before = await printed(store);
  await box.ok("maintain");
  const archives = await collect(selectArchives(store, {}));
  expect(archives.map(({ row }) => row?.rollup.kindOf(row.number).half)).toEqual(Array(8).fill("low"));
  expect(await printed(store)).toBe(before);
});

test("verify does not ask for a marker that the first release did not write", async () => {
  const { box, store } = scratchStore();
  const [key] = await putFile(store, "a line with no time\n");
  await indexArchive(store, key);
  for (const { key: marker } of await collect(store.list("catalog/_spans/"))) await store.delete(marker);
  expect(await box.cordwood("verify")).toMatchObject({ status: 1, stdout: expect.stringContaining("its marker") });
  await updateEntry(store, key, (entry) => ({ ...entry, levels: undefined }));
  await box.ok("verify");
});
