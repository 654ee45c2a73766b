/**
 * Packs lines into memory that all threads share, and reuses that memory. As strings, the lines would be copied twice
 * more on their way to a thread, and would pile up in both heaps until a full collection.
 */
import type { FilledChunk, ScanBatch } from "./scan-plan.ts";

const BATCH_BYTES = 1 << 20;

export function unpacked({ memory, places }: ScanBatch): FilledChunk[] {
  return places.map(({ chunk, start, end }) => ({ chunk, bytes: Buffer.from(memory, start, end - start) }));
}

export class BatchPacker {
  readonly #spare: SharedArrayBuffer[] = [];
  #open: { readonly memory: SharedArrayBuffer; readonly places: ScanBatch["places"][number][] } | undefined;

  /** Adds lines. If the open batch has no room for them, that batch is closed and returned. */
  add({ chunk, bytes }: FilledChunk): ScanBatch | undefined {
    const room = (this.#open?.memory.byteLength ?? 0) - (this.#open?.places.at(-1)?.end ?? 0);
    const closed = bytes.length > room ? this.close() : undefined;
    this.#open ??= { memory: this.#memoryFor(bytes.length), places: [] };
    const start = this.#open.places.at(-1)?.end ?? 0;
    // `set` copies into shared memory in atomic steps, which takes several times as long as `fill` does.
    if (bytes.length > 0) Buffer.from(this.#open.memory, start, bytes.length).fill(bytes);
    this.#open.places.push({ chunk, start, end: start + bytes.length });
    return closed;
  }

  close(): ScanBatch | undefined {
    const batch = this.#open;
    this.#open = undefined;
    return batch;
  }

  /** Takes back a batch that has been scanned. */
  recycle({ memory }: ScanBatch): void {
    if (memory.byteLength === BATCH_BYTES) this.#spare.push(memory);
  }

  #memoryFor(bytes: number): SharedArrayBuffer {
    return (bytes <= BATCH_BYTES && this.#spare.pop()) || new SharedArrayBuffer(Math.max(bytes, BATCH_BYTES));
  }
}
