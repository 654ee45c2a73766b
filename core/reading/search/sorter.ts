/** Sorts any number of lines in bounded memory. What does not fit waits in a temporary file that has no name. */
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { withErrorContext } from "../../base/errors.ts";

const MEMORY_BYTES = 12 << 20;
/** Roughly the memory that an item takes apart from its text. */
const ITEM_BYTES = 150;
const BATCH_ITEMS = 500;

/** A sorted sequence. `items` is the batch that is in memory, and `spilled` says where the later batches are. */
interface SortedRun<T> {
  items: T[];
  next: number;
  readonly spilled: { readonly position: number; readonly length: number }[];
}

export interface SorterOptions {
  /** Only this many of the first items will be taken, so the others can be dropped. */
  readonly limit?: number | undefined;
  readonly memoryBytes?: number | undefined;
}

const bytesOf = (items: ReadonlyArray<{ readonly text: string }>): number =>
  items.reduce((sum, { text }) => sum + text.length + ITEM_BYTES, 0);

function openNamelessFile(): number {
  const folder = fs.mkdtempSync(join(tmpdir(), "cordwood-sort-"));
  try {
    return fs.openSync(join(folder, "lines"), "wx+", 0o600);
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

/** Items must be plain data. Call `close` when done. */
export class Sorter<T extends { readonly text: string }> {
  readonly #compare: (a: T, b: T) => number;
  readonly #limit: number;
  readonly #memoryBytes: number;
  #unsorted: T[] = [];
  #unsortedBytes = 0;
  readonly #runs: SortedRun<T>[] = [];
  #fd: number | undefined;
  #fileBytes = 0;

  constructor(compare: (a: T, b: T) => number, { limit = Infinity, memoryBytes = MEMORY_BYTES }: SorterOptions = {}) {
    this.#compare = compare;
    this.#limit = limit;
    this.#memoryBytes = memoryBytes;
  }

  add(items: readonly T[]): void {
    for (const item of items) this.#unsorted.push(item);
    this.#unsortedBytes += bytesOf(items);
    if (this.#unsorted.length > 2 * this.#limit + BATCH_ITEMS) {
      this.#unsorted = this.#unsorted.sort(this.#compare).slice(0, this.#limit);
      this.#unsortedBytes = bytesOf(this.#unsorted);
    }
    if (this.#unsortedBytes <= this.#memoryBytes) return;
    const advice = "Set TMPDIR to a folder with more room, or ask for fewer lines.";
    withErrorContext(`cannot sort lines in ${tmpdir()}`, () => this.#spill(), advice);
  }

  /** Removes items in order, up to the first that is not ready. */
  *take(isReady: (item: T) => boolean = () => true): Generator<T[]> {
    const inMemory: SortedRun<T> = { items: this.#sorted(), next: 0, spilled: [] };
    const runs = this.#runs;
    this.#insert(inMemory);
    let batch: T[] = [];
    for (let run = runs[0]; run && isReady(this.#head(run)); run = runs[0]) {
      if (batch.push(this.#head(run)) === BATCH_ITEMS) {
        yield batch;
        batch = [];
      }
      run.next++;
      runs.shift();
      this.#insert(run);
    }
    if (runs.includes(inMemory)) runs.splice(runs.indexOf(inMemory), 1);
    if (runs.length === 0) this.close();
    this.add(inMemory.items.slice(inMemory.next));
    if (batch.length > 0) yield batch;
  }

  close(): void {
    if (this.#fd !== undefined) fs.closeSync(this.#fd);
    this.#fd = undefined;
    this.#fileBytes = 0;
  }

  #head(run: SortedRun<T>): T {
    return run.items[run.next] as T;
  }

  #sorted(): T[] {
    this.#unsortedBytes = 0;
    return this.#unsorted.splice(0).sort(this.#compare);
  }

  /** Puts a run in its place among the others, by its next item. A run that has ended is left out. */
  #insert(run: SortedRun<T>): void {
    if (run.next === run.items.length && !this.#loadBatch(run)) return;
    const later = this.#runs.findIndex((other) => this.#compare(this.#head(run), this.#head(other)) <= 0);
    this.#runs.splice(later < 0 ? this.#runs.length : later, 0, run);
  }

  #loadBatch(run: SortedRun<T>): boolean {
    const place = run.spilled.shift();
    if (!place || this.#fd === undefined) return false;
    const bytes = Buffer.allocUnsafe(place.length);
    fs.readSync(this.#fd, bytes, 0, place.length, place.position);
    run.items = deserialize(bytes);
    run.next = 0;
    return true;
  }

  #spill(): void {
    this.#fd ??= openNamelessFile();
    const items: T[] = this.#sorted();
    const run: SortedRun<T> = { items: [], next: 0, spilled: [] };
    for (let start = 0; start < items.length; start += BATCH_ITEMS) {
      const bytes = serialize(items.slice(start, start + BATCH_ITEMS));
      fs.writeFileSync(this.#fd, bytes);
      run.spilled.push({ position: this.#fileBytes, length: bytes.length });
      this.#fileBytes += bytes.length;
    }
    this.#insert(run);
  }
}
