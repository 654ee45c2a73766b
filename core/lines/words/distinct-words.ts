/** 64 MiB of hashes. An archive of real logs has a few million distinct words at most. */
const MAX_HASHES = 1 << 24;
const SPARE_HASHES = 1 << 16;

/** Removes repeats from a sorted array in place, and returns the part that is left. */
export function withoutRepeats(sorted: Uint32Array): Uint32Array {
  if (sorted.length < 2) return sorted;
  let count = 1;
  for (let at = 1; at < sorted.length; at++) if (sorted[at] !== sorted[count - 1]) sorted[count++] = sorted[at] ?? 0;
  return sorted.subarray(0, count);
}

/** Collects an archive's distinct words for a roll-up. A word is kept as 32 bits of its 64-bit hash. */
export class DistinctWords {
  #hashes = new Uint32Array(0);
  #count = 0;
  /** Repeats are dropped when the count reaches this, which keeps the memory in use near that of the distinct hashes. */
  #compactAt = 0;
  #hasOverflowed = false;

  add(halves: Int32Array): void {
    if (!this.#hasOverflowed && this.#count + halves.length > this.#compactAt) this.#makeRoom(halves.length);
    if (this.#hasOverflowed) return;
    this.#hashes.set(new Uint32Array(halves.buffer, halves.byteOffset, halves.length), this.#count);
    this.#count += halves.length;
  }

  /** The hashes in ascending order, without repeats. Undefined if there were too many to hold. */
  sorted(): Uint32Array | undefined {
    if (this.#hasOverflowed) return undefined;
    this.#dropRepeats();
    return this.#hashes.subarray(0, this.#count);
  }

  #makeRoom(extra: number): void {
    this.#dropRepeats();
    const needed = this.#count + extra;
    this.#hasOverflowed = needed > (MAX_HASHES * 3) / 4;
    // Most archives have one block, so the first block gets no spare room.
    this.#compactAt = this.#count === 0 ? needed : Math.min(Math.ceil(1.5 * needed) + SPARE_HASHES, MAX_HASHES);
    if (this.#hasOverflowed || this.#compactAt <= this.#hashes.length) return;
    // Pages that are never written take no memory, so a large archive gets all its room at once and is not copied again.
    const larger = new Uint32Array(this.#count < SPARE_HASHES ? this.#compactAt : MAX_HASHES);
    larger.set(this.#hashes.subarray(0, this.#count));
    this.#hashes = larger;
  }

  #dropRepeats(): void {
    this.#count = withoutRepeats(this.#hashes.subarray(0, this.#count).sort()).length;
  }
}
