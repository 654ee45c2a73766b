/**
 * Rebuilds records from the manifests in the store, for a ledger that is new or was restored from a backup. Without
 * them, a file that was archived in several steps would be archived again as a whole.
 */

import pMap from "p-map";
import { CordwoodError, DamagedError } from "../../core/base/errors.ts";
import { groupBy } from "../../core/base/group-by.ts";
import { manifestTime } from "../../core/base/manifest-time.ts";
import { DAY_MS } from "../../core/base/units.ts";
import type { LogNames } from "../../core/intake/policy/names.ts";
import { type FileRange, fileRangeOf } from "../../core/storage/archive/file-range.ts";
import type { Manifest } from "../../core/storage/archive/format.ts";
import { ARCHIVES, keySegment } from "../../core/storage/archive/keys.ts";
import { fetchHeader, fetchRange } from "../../core/storage/archive/read.ts";
import { FrozenError, MissingError, type Store } from "../../core/storage/store/store.ts";
import { type SealedRange, type SealedRecord, type SealedRecords, withBoundedHistory } from "../spool/records.ts";
import { birthMsOf } from "../system/files/fingerprint.ts";
import { uncompressedPathOf } from "./log-path.ts";
import type { FileFacts } from "./sealed-start.ts";

/** A restored file's birth time says nothing of when its first lines were archived, so this much more is read. */
const MARGIN_MS = 35 * DAY_MS;

interface StoredPart {
  readonly key: string;
  readonly manifest: Manifest;
  readonly range: FileRange;
}

/** Gives a record for each state in which a file was sealed. A record includes the ranges that were sealed before. */
function recordsOf(parts: readonly StoredPart[]): SealedRecord[] {
  const oldestFirst = parts.toSorted((a, b) => Date.parse(a.manifest.sealedAt) - Date.parse(b.manifest.sealedAt));
  const byRange = groupBy(oldestFirst, ({ manifest, range }) =>
    JSON.stringify([manifest.source, manifest.lastWrite, manifest.repeat, range]),
  );
  const rangesEndingAt = new Map<string, readonly SealedRange[]>();
  return [...byRange.values()].flatMap((copies) => {
    // An encrypted range that was sealed twice, as after a rollback, has two archives for each part.
    const own = [...new Map(copies.map((part) => [part.manifest.part, part])).values()];
    const last = own.find(({ manifest }) => manifest.lastPart);
    if (last?.manifest.part !== own.length) return [];
    const { host, stream, source, lastWrite, repeat, sealedAt } = last.manifest;
    const { from, to, path, inode, size, input, crc32, headCrc32 } = last.range;
    const writtenMs = Date.parse(lastWrite);
    const unknownStart: SealedRange[] =
      from > 0 ? [{ from: 0, to: from, writtenMs, repeat, keys: [], isMissing: true }] : [];
    const earlier = rangesEndingAt.get(`${from} ${inode}`) ?? rangesEndingAt.get(`${from} ${source}`) ?? unknownStart;
    const ranges = withBoundedHistory([...earlier, { from, to, writtenMs, repeat, keys: own.map(({ key }) => key) }]);
    for (const owner of [inode, source]) rangesEndingAt.set(`${to} ${owner}`, ranges);
    return {
      inode,
      size,
      writtenMs,
      path,
      input,
      origin: { host, stream, source },
      sealedMs: Date.parse(sealedAt),
      bytes: to,
      crc32,
      headCrc32,
      ranges,
      hasOpenLine: to < size && path === uncompressedPathOf(path) ? (true as const) : undefined,
      recoveredMs: Date.now(),
    };
  });
}

export class RecordRecovery {
  readonly #store: Store;
  /** By stream and host: the oldest day that has been read, and the archives from that day on. */
  readonly #read = new Map<string, { readonly fromDay: string; readonly parts: StoredPart[] }>();
  #lastCall: Promise<unknown> = Promise.resolve();
  #canRead = true;

  constructor(store: Store) {
    this.#store = store;
  }

  /**
   * Adds the records that the file could start with, from the archives of one host and stream. Calls run one at a time,
   * as each builds on what was read before.
   */
  recoverFor(file: FileFacts, names: LogNames, records: SealedRecords): Promise<void> {
    const call = this.#lastCall.then(() => this.#recover(file, names, records));
    this.#lastCall = Promise.allSettled([call]);
    return call;
  }

  async #recover(file: FileFacts, names: LogNames, records: SealedRecords): Promise<void> {
    const stream = keySegment(names.stream);
    const host = keySegment(names.host);
    const fromDay = manifestTime(Math.min(birthMsOf(file.inode) || Infinity, file.writtenMs) - MARGIN_MS).slice(0, 10);
    const before = this.#read.get(`${stream}/${host}`) ?? { fromDay: "A", parts: [] };
    if (!this.#canRead || before.fromDay <= fromDay) return;
    try {
      const parts = [...(await this.#readDays(stream, host, fromDay, before.fromDay)), ...before.parts];
      this.#read.set(`${stream}/${host}`, { fromDay, parts });
      for (const record of recordsOf(parts)) if (!records.has(record)) records.addRecovered(record);
    } catch (error) {
      if (!(error instanceof CordwoodError)) throw error;
      // A host's credentials usually allow only adding to the bucket. The host's files are then sealed again, mostly to
      // the keys that they had.
      this.#canRead = false;
    }
  }

  async #readDays(stream: string, host: string, fromDay: string, untilDay: string): Promise<StoredPart[]> {
    const keys: string[] = [];
    for await (const day of this.#store.folders(`${ARCHIVES}${stream}/`, fromDay)) {
      if (day >= untilDay) break;
      for await (const { key } of this.#store.list(`${ARCHIVES}${stream}/${day}/${host}/`)) keys.push(key);
    }
    return (await pMap(keys, (key) => this.#readPart(key), { concurrency: 8 })).flat();
  }

  /** An archive that cannot be read gives no record, so its lines are sealed again. `verify` reports the archive. */
  async #readPart(key: string): Promise<StoredPart[]> {
    try {
      const header = await fetchHeader(this.#store, key);
      const range = fileRangeOf(await fetchRange(this.#store, key, 0, header.headerBytes));
      return range ? [{ key, manifest: header.manifest, range }] : [];
    } catch (error) {
      if ([DamagedError, FrozenError, MissingError].some((kind) => error instanceof kind)) return [];
      throw error;
    }
  }
}
