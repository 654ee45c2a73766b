import fs from "node:fs";
import { NEWLINE } from "../../../core/base/ascii.ts";
import { CordwoodError, NewerFormatError, unlessMissing } from "../../../core/base/errors.ts";
import { replaceFile, syncFile, using, writeAll } from "../../../core/base/fs/durable.ts";
import type { Reporter } from "../reporter.ts";

/** Sets a key of a table. A value of null removes the key. */
export type Change = readonly [table: string, key: string, value: unknown];

/** The first line of the file. */
export interface LogHeader {
  readonly version: number;
}

/** Undefined for text that is not JSON. */
export function parseJsonLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

function isTransaction(value: unknown): value is Change[] {
  const isChange = (change: unknown): boolean =>
    Array.isArray(change) && typeof change[0] === "string" && typeof change[1] === "string";
  return Array.isArray(value) && value.every(isChange);
}

/** The version in a transaction log's header, from one small read. Undefined when the file is absent or damaged. */
export function formatVersionOf(path: string): number | undefined {
  const fd = unlessMissing(() => fs.openSync(path, "r"));
  if (fd === undefined) return undefined;
  try {
    const start = Buffer.alloc(32);
    const version = /^\{"version":(\d+)/.exec(start.toString("latin1", 0, fs.readSync(fd, start)))?.[1];
    return version === undefined ? undefined : Number(version);
  } finally {
    fs.closeSync(fd);
  }
}

/**
 * An append-only file of JSON lines: a header, and then one transaction on each line. After a crash, a transaction
 * counts whole or not at all. A caller that writes must hold a lock that keeps other writers out.
 */
export class TransactionLog<Header extends LogHeader = LogHeader> {
  readonly path: string;
  /** Undefined when the file is absent, or its first line is damaged. */
  readonly header: Header | undefined;
  /** The changes that the file held when it was opened, oldest first. */
  readonly changes: readonly Change[] = [];
  /** True when the file was last changed by something other than a write, as by a restore from a backup. */
  readonly wasRestored: boolean;
  #appendAt: number | undefined;
  #lastSeenStats: string;
  #hasFailedWrite = false;

  constructor(path: string, newestVersion: number, reporter: Pick<Reporter, "warn">) {
    this.path = path;
    const stats = fs.statSync(path, { throwIfNoEntry: false });
    this.#lastSeenStats = describe(stats);
    this.wasRestored = stats?.ctimeMs !== stats?.mtimeMs;
    const bytes = unlessMissing(() => fs.readFileSync(path));
    if (!bytes?.length) return;
    // Bytes after the last newline are a write that a crash cut short.
    const end = bytes.lastIndexOf(NEWLINE) + 1;
    const [first, ...lines] = bytes.toString("utf8", 0, end).split("\n").slice(0, -1).map(parseJsonLine);
    const version = (first as Partial<LogHeader> | null | undefined)?.version;
    if (typeof version === "number" && version > newestVersion) throw new NewerFormatError(path, version);
    if (typeof version === "number") this.header = first as Header;
    const transactions = lines.filter(isTransaction);
    this.changes = transactions.flat();
    if (!this.header || transactions.length < lines.length) {
      reporter.warn(`${path} has damaged lines, which are ignored`, "No log is lost, but some may be archived again.");
    } else if (end === bytes.length) {
      this.#appendAt = end;
    }
  }

  /** The size of the file. Undefined when the file is absent, cut short or damaged: then `rewrite` must come first. */
  get sizeBytes(): number | undefined {
    return this.#appendAt;
  }

  /** True when another process has changed the file since this object read or wrote it. */
  isStale(): boolean {
    return this.#lastSeenStats !== describe(fs.statSync(this.path, { throwIfNoEntry: false }));
  }

  /** When this throws, the transaction may or may not be in the file, so no further one is accepted. */
  async append(changes: readonly Change[], { sync } = { sync: true }): Promise<void> {
    const position = this.#appendAt;
    if (this.#hasFailedWrite || position === undefined)
      throw new CordwoodError(`an earlier write to ${this.path} failed`);
    this.#hasFailedWrite = true;
    const line = Buffer.from(`${JSON.stringify(changes)}\n`);
    await using(fs.openSync(this.path, fs.constants.O_WRONLY | fs.constants.O_NOFOLLOW), async (fd) => {
      await writeAll(fd, line, position);
      if (sync) await syncFile(fd);
    });
    this.#appendAt = position + line.length;
    this.#lastSeenStats = describe(fs.statSync(this.path));
    this.#hasFailedWrite = false;
  }

  /** Replaces the file, whole or not at all, by one that holds only `changes`. */
  async rewrite(header: Header, changes: readonly Change[]): Promise<void> {
    const content = Buffer.from([header, changes].map((line) => `${JSON.stringify(line)}\n`).join(""));
    this.#appendAt = undefined;
    await replaceFile(this.path, content, 0o600);
    this.#appendAt = content.length;
    this.#hasFailedWrite = false;
    // The rename has moved the file's ctime past its mtime, which would look like a restore. A write sets both.
    await this.append([], { sync: false });
  }
}

function describe(stats: fs.Stats | undefined): string {
  return `${stats?.ino} ${stats?.size} ${stats?.ctimeMs}`;
}
