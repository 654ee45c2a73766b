/** Merges roll-ups into a new one, a range of hashes at a time. No archive, entry or index is read. */
import pMap from "p-map";
import { DamagedError } from "../../base/errors.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import { compareRollups, type ListedRollup } from "../../storage/rollups/keys.ts";
import { bucketOf, decodeBucket, fetchBuckets } from "../../storage/rollups/piece.ts";
import { Rollup } from "../../storage/rollups/rollup.ts";
import { type NewRow, writeRollup } from "../../storage/rollups/write.ts";
import { MissingError, type Store } from "../../storage/store/store.ts";
import { removeRollup } from "./remove.ts";
import type { Upkeep } from "./upkeep-run.ts";

const ROLLUPS_AT_ONCE = { concurrency: 8 };

interface CopiedRow extends NewRow {
  readonly source: Rollup;
  readonly number: number;
}

/** Collects one archive's hashes by insertion sort, which is fast because they are decoded almost in order. */
class HashList {
  #hashes: Uint32Array;
  #count = 0;

  constructor(expected: number) {
    this.#hashes = new Uint32Array(Math.ceil(expected + 4 * Math.sqrt(expected)) + 1);
  }

  insert(hash: number): void {
    if (this.#count === this.#hashes.length) {
      const larger = new Uint32Array(2 * this.#count);
      larger.set(this.#hashes);
      this.#hashes = larger;
    }
    let at = this.#count++;
    for (; at > 0 && (this.#hashes[at - 1] ?? 0) > hash; at--) this.#hashes[at] = this.#hashes[at - 1] ?? 0;
    this.#hashes[at] = hash;
  }

  get sorted(): Uint32Array {
    return this.#hashes.subarray(0, this.#count);
  }
}

/** Removes a roll-up that `work` finds damaged, so that its archives are rolled up anew, and throws the error again. */
async function removeIfDamaged<T>(store: Store, name: ListedRollup, work: Promise<T>): Promise<T> {
  const [value, error] = await resultOrError(work);
  if (!error) return value;
  if (error instanceof DamagedError || error instanceof MissingError) await removeRollup(store, name);
  throw error;
}

async function copyRows(source: Rollup, isKept: (number: number) => boolean): Promise<CopiedRow[]> {
  const { head } = source;
  const rows: CopiedRow[] = [];
  for (const [number, key] of head.keys.entries()) {
    if (!isKept(number)) continue;
    rows.push({
      source,
      number,
      key,
      entryText: await source.entryText(number),
      fromMs: head.fromMs[number] ?? 0,
      toMs: head.toMs[number] ?? 0,
      storedBytes: head.storedBytes[number] ?? 0,
      flags: head.flags[number] ?? 0,
      correction: head.corrections[key],
      kind: source.kindOf(number),
      words: head.words[number] ?? 0,
    });
  }
  return rows;
}

async function copyHashes(
  store: Store,
  rows: readonly CopiedRow[],
  start: number,
  end: number,
): Promise<Uint32Array[]> {
  const lists = rows.map(({ words }) => new HashList((words * (end - start)) / 2 ** 32));
  const bySource = new Map<Rollup, (HashList | undefined)[]>();
  for (const [at, { source, number }] of rows.entries()) {
    const known = bySource.get(source) ?? new Array(source.name.archives).fill(undefined);
    known[number] = lists[at];
    bySource.set(source, known);
  }
  const copyFrom = async ({ layout }: Rollup, byNumber: (HashList | undefined)[]): Promise<void> => {
    for await (const [bucket, bytes] of fetchBuckets(
      store,
      layout,
      bucketOf(layout, start),
      bucketOf(layout, end - 1),
    )) {
      decodeBucket(layout, bucket, bytes, (hash, row) => {
        if (hash >= start && hash < end) byNumber[row]?.insert(hash);
      });
    }
  };
  await pMap(
    bySource,
    ([source, known]) => removeIfDamaged(store, source.name, copyFrom(source, known)),
    ROLLUPS_AT_ONCE,
  );
  return lists.map(({ sorted }) => sorted);
}

/**
 * Replaces some roll-ups by one that has all their rows except the outdated ones. Throws DamagedError or MissingError
 * after removing a roll-up that cannot be read.
 */
export async function mergeRollups(upkeep: Upkeep, names: readonly ListedRollup[]): Promise<void> {
  const { store, limits, isInTime, outdated, result } = upkeep;
  const readRows = async (name: ListedRollup): Promise<CopiedRow[]> =>
    copyRows(await Rollup.open(store, name), (number) => !outdated.get(name.id)?.has(number));
  const preferredLast = names.toSorted(compareRollups).reverse();
  const copied = await pMap(preferredLast, (name) => removeIfDamaged(store, name, readRows(name)), ROLLUPS_AT_ONCE);
  const rows = [...new Map(copied.flat().map((row) => [row.key, row])).values()];
  const hashesOf = copyHashes.bind(undefined, store);
  if (rows.length > 0 && !(await writeRollup(store, rows, hashesOf, { ...limits, isInTime }))) return;
  await pMap(names, (name) => removeRollup(store, name), ROLLUPS_AT_ONCE);
  result.merged += names.length;
}
