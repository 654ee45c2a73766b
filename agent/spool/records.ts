/**
 * The ledger's records of sealed files. A record is found by a file's identity, by a hash of its start, or by its path.
 */
import { crc32 } from "node:zlib";
import { DAY_MS } from "../../core/base/units.ts";
import type { FileRange } from "../../core/storage/archive/file-range.ts";
import type { LiveCover } from "../../core/storage/archive/format.ts";
import { type Fingerprint, fingerprintKey } from "../system/files/fingerprint.ts";
import type { Expiring, Ledger } from "../system/ledger/ledger.ts";

const TABLES = { files: "files", byHead: "by-head", byPath: "by-path", repeats: "repeats" } as const;
/** A record is renewed for as long as its file is seen. The records of imported files are kept for ever. */
const REMEMBER_MS = 400 * DAY_MS;
const RENEW_AFTER_MS = 100 * DAY_MS;
/**
 * Bounds the work for one file when thousands of records have the same first bytes. A record that is missed costs a
 * second copy of its lines.
 */
const MAX_MATCHES = 24;
const MAX_RANGES = 32;
/** Later than any last write, so that subtracting from it sorts the newest record first. */
const LAST_SECOND = 999_999_999_999;

/** A stretch of a file's content that was sealed at one time. */
export interface SealedRange {
  readonly from: number;
  readonly to: number;
  /**
   * Together with the record's origin, `writtenMs` and `repeat` give the same archive keys when the range is sealed
   * again.
   */
  readonly writtenMs: number;
  readonly repeat: number;
  /** The keys of the range's archives. Empty when they are not known, as in a record from version 1 of the ledger. */
  readonly keys: readonly string[];
  /**
   * The range's lines that were shipped live. If the range is sealed again, the new archives must name these lines too.
   */
  readonly live?: LiveCover | undefined;
  /** Set if the range was sealed only for an earlier home, so that this destination still needs it. */
  readonly isMissing?: true | undefined;
}

/** Merges the oldest ranges of a file that has been sealed many times. A loss of their archives then goes unnoticed. */
export function withBoundedHistory(ranges: readonly SealedRange[]): readonly SealedRange[] {
  const [first, second, ...later] = ranges;
  if (ranges.length <= MAX_RANGES || !first || !second) return ranges;
  return [
    { ...second, from: first.from, keys: [], live: undefined, isMissing: first.isMissing ?? second.isMissing },
    ...later,
  ];
}

/** What was sealed of one file, for one destination. */
export interface SealedRecord extends Fingerprint, Expiring {
  /** Where the file was when it was sealed. */
  readonly path: string;
  readonly input: FileRange["input"];
  readonly origin: { readonly host: string; readonly stream: string; readonly source: string };
  readonly sealedMs: number;
  /** How much of the file's content, once decompressed, is sealed. */
  readonly bytes: number;
  /** The checksum of those bytes. Without a checksum, the record is valid only for as long as the file is unchanged. */
  readonly crc32: number | undefined;
  /** The checksum of the content's first bytes. Records from version 1 of the ledger have none. */
  readonly headCrc32: number | undefined;
  /** The ranges cover the content from 0 to `bytes`, in order. */
  readonly ranges: readonly SealedRange[];
  /** The file ended inside a line, and that last line is not sealed yet. */
  readonly hasOpenLine?: true | undefined;
  /** Another file has been matched as this file's copy, so no further file may be matched as one. */
  readonly hasSuccessor?: true | undefined;
  /** When the record was rebuilt from the store. Such a record does not say what became of its file before then. */
  readonly recoveredMs?: number | undefined;
  /** Cordwood removed the file, so its program cannot have renamed it. */
  readonly wasRemoved?: true | undefined;
  /**
   * Why nothing of the file is sealed. Such a record exists only so that later runs do not read the file, and warn of
   * it, again.
   */
  readonly skipped?: "damaged" | "hard link" | undefined;
}

const placeOf = ({ host, stream }: SealedRecord["origin"]): number => crc32(`${host}/${stream}`);

export const recordKey = (record: SealedRecord): string => `${fingerprintKey(record)} ${placeOf(record.origin)}`;

/** A row of an index, which points to a record. */
interface Pointer extends Expiring {
  readonly to: string;
}

function firstOf<T>(items: Iterable<T>, count: number): T[] {
  const first: T[] = [];
  for (const item of items) if (first.push(item) === count) break;
  return first;
}

const headPrefix = (headCrc32: number | undefined, writtenMs?: number): string =>
  `${headCrc32 ?? "-"} ${writtenMs === undefined ? "" : `${LAST_SECOND - Math.floor(writtenMs / 1000)} `}`;

/** The records of one destination. Changes count once the ledger is committed. */
export class SealedRecords {
  readonly #ledger: Ledger;
  readonly #prefix: string;

  constructor(ledger: Ledger, destinationId: string) {
    this.#ledger = ledger;
    this.#prefix = `${destinationId} `;
  }

  /** The records of a file that has not changed since it was sealed: one for each host and stream that it went to. */
  of(file: Fingerprint): SealedRecord[] {
    return [...this.#ledger.valuesStartingWith<SealedRecord>(TABLES.files, `${this.#prefix}${fingerprintKey(file)} `)];
  }

  has(record: SealedRecord): boolean {
    return this.#ledger.get(TABLES.files, this.#prefix + recordKey(record)) !== undefined;
  }

  /** The records of an inode, whatever its size and last write were then. */
  ofInode(inode: string): SealedRecord[] {
    return [...this.#ledger.valuesStartingWith<SealedRecord>(TABLES.files, `${this.#prefix}${inode} `)];
  }

  /**
   * The newest records whose content starts with the same bytes. With `writtenMs`, only those that were last written in
   * the same second.
   */
  withHead(headCrc32: number | undefined, writtenMs?: number): SealedRecord[] {
    const pointers = this.#ledger.valuesStartingWith<Pointer>(
      TABLES.byHead,
      this.#prefix + headPrefix(headCrc32, writtenMs),
    );
    return firstOf(pointers, MAX_MATCHES).flatMap((pointer) => this.#follow(pointer));
  }

  /** The record of the file that was last sealed at a path, as a list of one or none. */
  lastAt(path: string): SealedRecord[] {
    return this.#follow(this.#ledger.get<Pointer>(TABLES.byPath, this.#prefix + path));
  }

  /** Reads the destination's whole history. */
  all(): Iterable<SealedRecord> {
    return this.#ledger.valuesStartingWith(TABLES.files, this.#prefix);
  }

  add(record: SealedRecord): void {
    const pointer = this.update(record);
    this.#ledger.set(TABLES.byPath, this.#prefix + record.path, pointer);
  }

  /**
   * Adds a record that was rebuilt from the store. If the ledger already has a newer record for the path, `lastAt` goes on
   * giving that record.
   */
  addRecovered(record: SealedRecord): void {
    for (const range of record.ranges) this.markRepeatUsed(record.origin, range);
    // The ledger may have removed this very record, because the file was cut or has grown.
    const isSuperseded = (own: SealedRecord): boolean => !own.recoveredMs && own.writtenMs > record.writtenMs;
    if (this.ofInode(record.inode).some(isSuperseded)) return;
    const [last] = this.lastAt(record.path);
    if (last && last.sealedMs > record.sealedMs) this.update(record);
    else this.add(record);
  }

  /** Saves a changed record, and keeps it from being forgotten. */
  update(record: SealedRecord): Pointer {
    const forgetAtMs = record.input === "import" ? undefined : Date.now() + REMEMBER_MS;
    const pointer = { to: recordKey(record), forgetAtMs };
    this.#ledger.set(TABLES.files, this.#prefix + pointer.to, { ...record, forgetAtMs });
    this.#ledger.set(TABLES.byHead, this.#headKey(record), pointer);
    return pointer;
  }

  /** Replaces archive keys in every record. Unless `newKeys` is empty, this reads the destination's whole history. */
  renameKeys(newKeys: ReadonlyMap<string, string>): void {
    for (const record of newKeys.size > 0 ? [...this.all()] : []) {
      if (!record.ranges.some(({ keys }) => keys.some((key) => newKeys.has(key)))) continue;
      const ranges = record.ranges.map((range) => ({
        ...range,
        keys: range.keys.map((key) => newKeys.get(key) ?? key),
      }));
      this.update({ ...record, ranges });
    }
  }

  remove(record: SealedRecord): void {
    this.#ledger.set(TABLES.files, this.#prefix + recordKey(record), null);
    this.#ledger.set(TABLES.byHead, this.#headKey(record), null);
  }

  /** The manifest's `repeat` for the next range of a log with this last write. It keeps equal files' keys apart. */
  nextRepeat(origin: SealedRecord["origin"], writtenMs: number): number {
    return this.#ledger.get<{ next: number }>(TABLES.repeats, this.#repeatKey(origin, writtenMs))?.next ?? 0;
  }

  markRepeatUsed(
    origin: SealedRecord["origin"],
    { writtenMs, repeat }: Pick<SealedRange, "writtenMs" | "repeat">,
  ): void {
    const next = Math.max(repeat + 1, this.nextRepeat(origin, writtenMs));
    this.#ledger.set(TABLES.repeats, this.#repeatKey(origin, writtenMs), {
      next,
      forgetAtMs: Date.now() + REMEMBER_MS,
    });
  }

  #repeatKey(origin: SealedRecord["origin"], writtenMs: number): string {
    return `${this.#prefix}${writtenMs} ${placeOf(origin)} ${origin.source}`;
  }

  #headKey(record: SealedRecord): string {
    return this.#prefix + headPrefix(record.headCrc32, record.writtenMs) + recordKey(record);
  }

  #follow(pointer: Pointer | undefined): SealedRecord[] {
    const record = pointer && this.#ledger.get<SealedRecord>(TABLES.files, this.#prefix + pointer.to);
    return record ? [record] : [];
  }
}

export function needsRenewal({ forgetAtMs = Infinity }: SealedRecord): boolean {
  return forgetAtMs - Date.now() < REMEMBER_MS - RENEW_AFTER_MS;
}
