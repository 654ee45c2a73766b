/** A segment is a file of rows in key order, which is never changed. A row is found by binary search. */
import fs from "node:fs";
import { syncFile, using, writeAll } from "../../../core/base/fs/durable.ts";

const PAGE_BYTES = 4096;
const WRITE_BYTES = 256 * 1024;
/** Bounds the memory of a scan over a whole segment. */
const MAX_CACHED_PAGES = 1000;

/** A row is one line of ASCII: `KEY<tab>JSON`. Keys hold no control characters, so rows sort as their keys do. */
export type LedgerRow = string;

export const keyOfRow = (row: LedgerRow): string => row.slice(0, row.indexOf("\t"));

export class LedgerSegment {
  readonly sizeBytes: number;
  readonly #fd: number;
  readonly #pages = new Map<number, string>();

  /** The file stays open until `close`, so another process may merge it away meanwhile. */
  constructor(path: string) {
    this.#fd = fs.openSync(path, "r");
    this.sizeBytes = fs.fstatSync(this.#fd).size;
  }

  close(): void {
    fs.closeSync(this.#fd);
  }

  /** The rows that start with `prefix`, in order. */
  *rowsStartingWith(prefix: string): Generator<LedgerRow> {
    let low = 0;
    let high = this.sizeBytes;
    // Every row that starts before `low` sorts before the prefix, and the first match does not start after `high`.
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      const start = middle === 0 ? 0 : middle + this.#restOfRow(middle - 1).length;
      const row = start < high ? this.#restOfRow(start) : undefined;
      if (row !== undefined && row < prefix) low = start + row.length + 1;
      else high = middle;
    }
    while (low < this.sizeBytes) {
      const row = this.#restOfRow(low);
      if (!row.startsWith(prefix)) return;
      yield row;
      low += row.length + 1;
    }
  }

  /** The text from an offset up to the next newline. */
  #restOfRow(offset: number): string {
    let text = "";
    for (let at = offset; at < this.sizeBytes; at = offset + text.length) {
      const page = this.#page(Math.floor(at / PAGE_BYTES));
      const end = page.indexOf("\n", at % PAGE_BYTES);
      text += page.slice(at % PAGE_BYTES, end < 0 ? undefined : end);
      if (end >= 0 || page.length < PAGE_BYTES) break;
    }
    return text;
  }

  #page(number: number): string {
    let page = this.#pages.get(number);
    if (page === undefined) {
      const buffer = Buffer.allocUnsafe(PAGE_BYTES);
      page = buffer.toString("latin1", 0, fs.readSync(this.#fd, buffer, 0, PAGE_BYTES, number * PAGE_BYTES));
      if (this.#pages.size >= MAX_CACHED_PAGES) this.#pages.clear();
      this.#pages.set(number, page);
    }
    return page;
  }
}

/** Writes rows, which must be in key order, to a new file, and syncs it. */
export function writeSegment(path: string, rows: Iterable<LedgerRow>): Promise<void> {
  return using(fs.openSync(path, "wx", 0o600), async (fd) => {
    let text = "";
    let position = 0;
    const flush = async (): Promise<void> => {
      await writeAll(fd, Buffer.from(text, "latin1"), position);
      position += text.length;
      text = "";
    };
    for (const row of rows) {
      text += `${row}\n`;
      if (text.length >= WRITE_BYTES) await flush();
    }
    await flush();
    await syncFile(fd);
  });
}

/** Merges sorted sources, newest first. Where several have a key, the newest source's row is the one that is given. */
export function* mergeRows(sources: ReadonlyArray<Iterator<LedgerRow>>): Generator<LedgerRow> {
  const nextOf = (source: Iterator<LedgerRow>): { row: LedgerRow; key: string; source: Iterator<LedgerRow> }[] => {
    const { done, value } = source.next();
    return done ? [] : [{ row: value, key: keyOfRow(value), source }];
  };
  for (let heads = sources.flatMap(nextOf); heads.length > 0; ) {
    const least = heads.reduce((best, head) => (head.key < best.key ? head : best));
    yield least.row;
    heads = heads.flatMap((head) => (head.key === least.key ? nextOf(head.source) : head));
  }
}
