/** Times the two steps of upkeep on one full piece each, in a process of its own so that the peak memory is theirs. */
import { randomFillSync } from "node:crypto";
import { listRollups } from "../../core/storage/rollups/keys.ts";
import { readWaitingWords, saveWaitingWords } from "../../core/storage/rollups/waiting-words.ts";
import { wordListOf } from "../../core/storage/rollups/word-list.ts";
import { writeRollup } from "../../core/storage/rollups/write.ts";
import { LIMITS } from "../../core/upkeep/compaction/limits.ts";
import { mergeRollups } from "../../core/upkeep/compaction/merge.ts";
import { MemoryStore } from "../support/memory-store.ts";

/** About what 20 MB of JSON has, with a request id on each line. Random hashes are the slowest to code. */
const WORDS_IN_ARCHIVE = 200_000;
const ARCHIVES_A_DAY = 100_000;
/** At that size, two rounds of merging make a roll-up of the largest size. */
const MERGES = 2;
const options = { ...LIMITS, isInTime: () => true };

const randomWords = (count) => wordListOf(randomFillSync(new Uint32Array(count)).sort());
const keyOf = (number) => `archives/app/2026-03-01/host${number}/x.log.gz`;

function write(store, lists, firstNumber = 0) {
  const blank = { entryText: "{}", fromMs: 0, toMs: 0, storedBytes: 0, flags: 0 };
  const rows = lists.map((list, at) => ({
    ...blank,
    ...list,
    key: keyOf(firstNumber + at),
    words: list.hashes.length,
  }));
  return writeRollup(store, rows, async (sorted) => sorted.map(({ hashes }) => hashes), options);
}

async function cpuSeconds(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

async function buildPiece(archives) {
  const store = new MemoryStore();
  const keys = Array.from({ length: archives }, (_, number) => keyOf(number));
  for (const key of keys) await saveWaitingWords(store, key, randomWords(WORDS_IN_ARCHIVE));
  return cpuSeconds(async () => write(store, await Promise.all(keys.map((key) => readWaitingWords(store, key)))));
}

/** Merges as many roll-ups as one merge takes, each with one piece's share of its archives' words. */
async function mergePiece(archives) {
  const store = new MemoryStore();
  const share = Math.floor(WORDS_IN_ARCHIVE / LIMITS.rollupsInMerge);
  for (let input = 0; input < LIMITS.rollupsInMerge; input++) {
    await write(
      store,
      Array.from({ length: archives }, () => randomWords(share)),
      input * archives,
    );
  }
  const upkeep = { ...options, store, limits: LIMITS, outdated: new Map(), result: { merged: 0 } };
  return cpuSeconds(async () => mergeRollups(upkeep, await listRollups(store)));
}

const archives = Math.floor(LIMITS.postingsInPiece / WORDS_IN_ARCHIVE);
const [build, merge] = [await buildPiece(archives), await mergePiece(archives)];
const hours = ((ARCHIVES_A_DAY / archives) * (build + MERGES * merge)) / 3600;
console.log(
  `${build.toFixed(1)} s of processor to build, ${merge.toFixed(1)} s to merge, ` +
    `${Math.round((process.resourceUsage().maxRSS * 1024) / 1e6)} MB of memory: ${hours.toFixed(1)} hours for ${ARCHIVES_A_DAY} archives`,
);
