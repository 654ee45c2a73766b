import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { errorCode, reason, unlessMissing } from "../../../core/base/errors.ts";
import { syncFolder } from "../../../core/base/fs/durable.ts";
import { Listing } from "../files/listing.ts";
import type { Reporter } from "../reporter.ts";
import { keyOfRow, type LedgerRow, LedgerSegment, mergeRows, writeSegment } from "./segment.ts";
import { type Change, type LogHeader, parseJsonLine, TransactionLog } from "./transaction-log.ts";

const VERSION = 2;
/** Every run reads the whole transaction log, so past this size its changes move to a segment. */
const MAX_LOG_BYTES = 48_000;

interface LedgerHeader extends LogHeader {
  /** File names, newest first. */
  readonly segments?: readonly string[];
  readonly writtenMs?: number;
}

/** A value with this field is dropped by the first merge of its segment after that time. */
export interface Expiring {
  readonly forgetAtMs?: number | undefined;
}

/** JSON in ASCII, so that text sorts the same in memory and on disk. */
function asciiJson(value: unknown): string {
  return JSON.stringify(value).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

const rowKey = (table: string, key: string): string => asciiJson(`${table} ${key}`).slice(1, -1);

/** Undefined for a row that records a removal, and for a damaged row. */
const valueOfRow = (row: LedgerRow): unknown => parseJsonLine(row.slice(row.indexOf("\t") + 1)) ?? undefined;

/**
 * Tables of JSON values, as a log-structured merge tree: recent changes are in a transaction log, and older ones in a
 * few sorted segments. Opening it and finding a row therefore cost about the same however long the history is.
 * A caller that writes must hold a lock that keeps other writers out.
 */
export class Ledger {
  /** The changes of a version 1 file, which held different tables. The caller converts them, and then commits. */
  readonly version1Changes: readonly Change[] | undefined;
  readonly #reporter: Pick<Reporter, "warn">;
  readonly #log: TransactionLog<LedgerHeader>;
  #header: LedgerHeader | undefined;
  #segments = new Map<string, LedgerSegment>();
  /** The changes that no segment has yet, by row key. */
  readonly #recent = new Map<string, Change>();
  #recentKeys = new Listing(() => [...this.#recent.keys()]);
  readonly #uncommitted = new Map<string, Change>();
  #isRestoreReported = false;

  constructor(path: string, reporter: Pick<Reporter, "warn">) {
    this.#reporter = reporter;
    // A segment that is missing may just have been merged by another process, which has then also rewritten the log.
    do this.#log = new TransactionLog(path, VERSION, reporter);
    while (!this.#openSegments(this.#log.header?.segments ?? []) && this.#log.isStale());
    if (this.#log.header?.version === 1) {
      this.version1Changes = this.#log.changes;
      return;
    }
    this.#header = this.#log.header;
    if (this.#segments.size < (this.#header?.segments?.length ?? 0)) {
      reporter.warn(`a segment of ${path} is missing`, "No log is lost, but some may be archived again.");
      this.#header = undefined;
    }
    for (const change of this.#log.changes) this.#recent.set(rowKey(change[0], change[1]), change);
  }

  /** True when the file was put back from a backup since its last write. Only the first call says so. */
  takeRestoredFlag(): boolean {
    const wasRestored = this.#log.wasRestored && !this.#isRestoreReported;
    this.#isRestoreReported = true;
    return wasRestored;
  }

  /** True when another process has changed the ledger since this object read or wrote it. */
  isStale(): boolean {
    return this.#log.isStale();
  }

  close(): void {
    this.#openSegments([]);
  }

  get<T>(table: string, key: string): T | undefined {
    const wanted = rowKey(table, key);
    const change = this.#recent.get(wanted);
    if (change) return (change[2] ?? undefined) as T | undefined;
    for (const segment of this.#segments.values()) {
      for (const row of segment.rowsStartingWith(`${wanted}\t`)) return valueOfRow(row) as T | undefined;
    }
    return undefined;
  }

  /** The values whose keys start with `prefix`, in key order. */
  *valuesStartingWith<T>(table: string, prefix: string): Generator<T> {
    for (const row of this.#rows(rowKey(table, prefix), [...this.#segments.values()])) {
      const value = valueOfRow(row);
      if (value !== undefined) yield value as T;
    }
  }

  /** Reads see the change at once. It is lost unless `commit` follows. A value of null removes the key. */
  set(table: string, key: string, value: unknown): void {
    const changed = rowKey(table, key);
    this.#recent.set(changed, [table, key, value]);
    this.#recentKeys.add(changed);
    this.#uncommitted.set(changed, [table, key, value]);
  }

  get hasUncommittedChanges(): boolean {
    return this.#uncommitted.size > 0;
  }

  /** Makes all changes since the last commit durable, all or none. If this throws, open the ledger again. */
  async commit(): Promise<void> {
    if (this.#header && this.#log.sizeBytes !== undefined) {
      if (this.hasUncommittedChanges) await this.#log.append([...this.#uncommitted.values()]);
    } else {
      await this.#rewriteLog([...this.#segments.keys()], [...this.#recent.values()]);
    }
    this.#uncommitted.clear();
    if ((this.#log.sizeBytes ?? 0) <= MAX_LOG_BYTES) return;
    await this.#moveRecentToSegment().catch((error: unknown) => {
      if (errorCode(error) === undefined) throw error;
      this.#reporter.warn(`cannot compact ${this.#log.path}: ${reason(error)}`, "The next run tries again.");
    });
  }

  #rows(prefix: string, segments: readonly LedgerSegment[]): Generator<LedgerRow> {
    const recent = this.#recentKeys.startingWith(prefix);
    const changes = this.#recent;
    function* recentRows(): Generator<LedgerRow> {
      for (const key of recent) yield `${key}\t${asciiJson(changes.get(key)?.[2] ?? null)}`;
    }
    return mergeRows([recentRows(), ...segments.map((segment) => segment.rowsStartingWith(prefix))]);
  }

  /** Also merges in each segment that is not much larger than the new one, so that their number stays logarithmic. */
  async #moveRecentToSegment(): Promise<void> {
    const merged: LedgerSegment[] = [];
    let sizeBytes = this.#log.sizeBytes ?? 0;
    for (const segment of this.#segments.values()) {
      if (segment.sizeBytes > 2 * sizeBytes) break;
      merged.push(segment);
      sizeBytes += segment.sizeBytes;
    }
    const kept = [...this.#segments.keys()].slice(merged.length);
    // Takes the earlier of the clock and the ledger's last write, so that one run under a clock that is years ahead
    // forgets nothing.
    const nowMs = Math.min(Date.now(), this.#header?.writtenMs ?? 0);
    const rows = this.#rows("", merged);
    function* liveRows(): Generator<LedgerRow> {
      for (const row of rows) {
        const value = valueOfRow(row) as Expiring | undefined;
        if (value !== undefined && (value.forgetAtMs ?? Infinity) >= nowMs) yield row;
        else if (kept.length > 0) yield `${keyOfRow(row)}\tnull`;
      }
    }
    const folder = dirname(this.#log.path);
    const prefix = `${basename(this.#log.path, ".jsonl")}-`;
    const name = `${prefix}${randomBytes(6).toString("hex")}.sorted`;
    const removeSegmentsExcept = (names: readonly string[]): void => {
      for (const other of fs.readdirSync(folder))
        if (other.startsWith(prefix) && other.endsWith(".sorted") && !names.includes(other))
          fs.unlinkSync(join(folder, other));
    };
    await writeSegment(join(folder, name), liveRows()).catch((error: unknown) => {
      fs.rmSync(join(folder, name), { force: true });
      throw error;
    });
    await syncFolder(folder);
    await this.#rewriteLog([name, ...kept], []);
    this.#openSegments([name, ...kept]);
    this.#recent.clear();
    this.#recentKeys = new Listing(() => [...this.#recent.keys()]);
    removeSegmentsExcept([name, ...kept]);
  }

  async #rewriteLog(segments: readonly string[], changes: readonly Change[]): Promise<void> {
    const header = { version: VERSION, segments, writtenMs: Date.now() };
    await this.#log.rewrite(header, changes);
    this.#header = header;
  }

  /** False when one of the segments is missing. */
  #openSegments(names: readonly string[]): boolean {
    for (const segment of this.#segments.values()) segment.close();
    this.#segments = new Map();
    for (const name of names) {
      const segment = unlessMissing(() => new LedgerSegment(join(dirname(this.#log.path), name)));
      if (segment) this.#segments.set(name, segment);
    }
    return this.#segments.size === names.length;
  }
}
