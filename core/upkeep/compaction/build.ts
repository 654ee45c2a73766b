/** Makes new roll-ups of the archives that no roll-up has yet. */
import pLimit from "p-limit";
import pMap, { pMapIterable } from "p-map";
import { type ListedKey, resultOrError } from "../../storage/catalog/archive.ts";
import { readCorrection } from "../../storage/catalog/corrections.ts";
import { type CatalogEntry, readEntry } from "../../storage/catalog/entry.ts";
import { ROW_FLAGS } from "../../storage/rollups/head.ts";
import { waitingWordsKey } from "../../storage/rollups/keys.ts";
import { type NewRow, writeRollup } from "../../storage/rollups/write.ts";
import { type ArchiveWords, isPermanentError, wordsOfArchive } from "./archive-words.ts";
import type { Upkeep } from "./upkeep-run.ts";

const ARCHIVES_AT_ONCE = { concurrency: 32 };
/** The words of a large archive can take 64 MB while they are gathered. */
const largeArchives = pLimit(2);
const LARGE_BYTES = 1 << 20;
const NO_HASHES = new Uint32Array(0);

interface BuiltRow extends NewRow {
  readonly hashes: Uint32Array;
  readonly wasWaiting: boolean;
}

/** A row that only records that the catalog has the key, so that the next run does not try the archive again. */
function placeholderRow(key: string, flags: number, correction: string | undefined): BuiltRow {
  const empty = { entryText: "", fromMs: 0, toMs: 0, storedBytes: 0, kind: undefined, words: 0 };
  return { ...empty, key, flags, correction, hashes: NO_HASHES, wasWaiting: false };
}

function rowOf(entry: CatalogEntry, { list, wasWaiting }: ArchiveWords, correction: string | undefined): BuiltRow {
  const { key, manifest, storedBytes } = entry;
  const isUndated = entry.timeSource === "last-write" && entry.lines > 0;
  const needsEntry = entry.utf16 || manifest?.part !== 1 || !manifest.lastPart;
  const hashes = list?.hashes ?? NO_HASHES;
  return {
    key,
    entryText: JSON.stringify(entry),
    fromMs: Date.parse(entry.from),
    toMs: Date.parse(entry.to),
    storedBytes,
    flags:
      (isUndated ? ROW_FLAGS.undated : 0) |
      (needsEntry ? ROW_FLAGS.needsEntry : 0) |
      (entry.notUtf8 ? ROW_FLAGS.notUtf8 : 0),
    correction,
    kind: list?.kind,
    words: hashes.length,
    hashes,
    wasWaiting,
  };
}

/** Undefined while the archive's entry is about to change. A later run then rolls the archive up. */
async function readRow(
  { store, identities }: Upkeep,
  listed: ListedKey,
  correctionStamp: string | undefined,
): Promise<BuiltRow | undefined> {
  const { key, object } = listed;
  if (!listed.isPresent) return placeholderRow(key, ROW_FLAGS.absent, correctionStamp);
  const [entry, error] = await resultOrError(readEntry(store, key));
  if (error && !isPermanentError(error)) throw error;
  // An archive that was not decrypted may be indexed later, so readers must go on using its own entry.
  if (error || entry?.problem || entry?.notDecrypted) return placeholderRow(key, ROW_FLAGS.hasProblem, correctionStamp);
  if (!entry || entry.expiredAt) return undefined;
  const [correction] = correctionStamp ? await resultOrError(readCorrection(store, key)) : [];
  const applied = entry.correction;
  if (correction?.timeZone !== applied?.timeZone || correction?.timeFormat !== applied?.timeFormat) return undefined;
  const readWords = (): Promise<ArchiveWords> => wordsOfArchive(store, entry, object?.tier, identities);
  return rowOf(
    entry,
    await (entry.storedBytes > LARGE_BYTES ? largeArchives(readWords) : readWords()),
    correctionStamp,
  );
}

function firstAtLeast(sorted: Uint32Array, hash: number): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle] ?? 0) < hash) low = middle + 1;
    else high = middle;
  }
  return low;
}

async function hashesInRange(rows: readonly BuiltRow[], start: number, end: number): Promise<Uint32Array[]> {
  return rows.map(({ hashes }) => hashes.subarray(firstAtLeast(hashes, start), firstAtLeast(hashes, end)));
}

/** Collects the rows of one month's archives, and writes a roll-up whenever the rows reach one of the `Limits`. */
export class RollupBuilder {
  readonly #upkeep: Upkeep;
  readonly #corrections: ReadonlyMap<string, string>;
  #rows: BuiltRow[] = [];
  #postings = 0;

  constructor(upkeep: Upkeep, corrections: ReadonlyMap<string, string>) {
    this.#upkeep = upkeep;
    this.#corrections = corrections;
  }

  /** An archive that cannot be read now is recorded as a failure, and does not hold up the others. */
  async add(keys: readonly ListedKey[]): Promise<void> {
    const { limits, result, isInTime, onArchive } = this.#upkeep;
    const read = async (listed: ListedKey): Promise<BuiltRow | undefined> => {
      if (!isInTime()) return undefined;
      const [row, error] = await resultOrError(readRow(this.#upkeep, listed, this.#corrections.get(listed.key)));
      if (error) result.failures.push({ key: listed.key, error });
      onArchive?.(row?.storedBytes ?? 0);
      return row;
    };
    for await (const row of pMapIterable(keys, read, ARCHIVES_AT_ONCE)) {
      if (!row) continue;
      const isFull =
        this.#postings + row.words > limits.postingsInPiece || this.#rows.length >= limits.archivesInRollup;
      if (isFull) await this.flush();
      this.#rows.push(row);
      this.#postings += row.words;
    }
  }

  async flush(): Promise<void> {
    const { store, limits, result } = this.#upkeep;
    const rows = this.#rows.splice(0);
    this.#postings = 0;
    if (rows.length === 0) return;
    await writeRollup(store, rows, hashesInRange, { ...limits, isInTime: () => true });
    result.rolledUp += rows.length;
    const waiting = rows.filter(({ wasWaiting }) => wasWaiting);
    await pMap(waiting, ({ key }) => store.delete(waitingWordsKey(key)), ARCHIVES_AT_ONCE);
  }
}
