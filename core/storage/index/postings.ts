/** Holds an archive's postings (pairs of word hash and group) in four bytes each, and sorts them a partition at a time. */
import { MAX_BLOCK_HASHES } from "../../lines/words/block-words.ts";
import { GROUP_MASK, PARTITION_BITS, PARTITIONS } from "./constants.ts";

/** More postings than any real log has in one archive. The limit bounds the indexer's memory whatever a host sends. */
const MAX_POSTINGS = 60_000_000;
const RADIX_BITS = 11;
const RADIX_WORTHWHILE = 256;

interface GroupPostings {
  /** Ordered by partition. Each value has the hash's remaining bits at the top and the group number at the bottom. */
  readonly values: Uint32Array;
  readonly starts: Int32Array;
}

/** A slab is large enough for the hashes of any one block. */
const SLAB_ITEMS = MAX_BLOCK_HASHES;
/** Slabs are used again by the next archive. Left to the garbage collector, several archives' worth would pile up. */
const spareSlabs: Uint32Array[] = [];
const NONE = new Uint32Array(0);
const counters = new Int32Array((1 << RADIX_BITS) + 1);

/** The counting step of a radix sort: for each value of the digit at `shift`, where its items start in the output. */
function startsOf(items: Uint32Array, shift: number, bits: number): Int32Array {
  const mask = (1 << bits) - 1;
  const starts = counters.subarray(0, mask + 2).fill(0);
  for (let at = 0; at < items.length; at++) {
    const next = (((items[at] ?? 0) >>> shift) & mask) + 1;
    starts[next] = (starts[next] ?? 0) + 1;
  }
  for (let at = 1; at < starts.length; at++) starts[at] = (starts[at] ?? 0) + (starts[at - 1] ?? 0);
  return starts;
}

/** The moving step of a radix sort: copies items in order of the digit at `shift`. Equal digits keep their order. */
function scatter(from: Uint32Array, to: Uint32Array, starts: Int32Array, shift: number): void {
  const mask = starts.length - 2;
  for (let at = 0; at < from.length; at++) {
    const item = from[at] ?? 0;
    const digit = (item >>> shift) & mask;
    const place = starts[digit] ?? 0;
    starts[digit] = place + 1;
    to[place] = item;
  }
}

export class Postings {
  count = 0;
  readonly #groups: GroupPostings[] = [];
  readonly #slabs: Uint32Array[] = [];
  #free: Uint32Array = NONE;
  #scratch = NONE;

  /** Groups are added in order. False when there is no room, and the group's words are left out. */
  add(group: number, hashes: Int32Array): boolean {
    if (this.count + hashes.length > MAX_POSTINGS) return false;
    const unsigned = new Uint32Array(hashes.buffer, hashes.byteOffset, hashes.length);
    const values = this.#allocate(hashes.length);
    const starts = startsOf(unsigned, 32 - PARTITION_BITS, PARTITION_BITS);
    this.#groups.push({ values, starts: starts.slice() });
    scatter(unsigned, values, starts, 32 - PARTITION_BITS);
    for (let at = 0; at < values.length; at++) values[at] = ((values[at] ?? 0) << PARTITION_BITS) | group;
    this.count += hashes.length;
    return true;
  }

  /**
   * A partition's pairs in order, repeats included, with hashes cut to their first `hashBits`. Each value has the
   * hash's remaining bits at the top, and the group's number at the bottom. The array is valid until the next call.
   */
  sorted(partition: number, hashBits: number): Uint32Array {
    let size = 0;
    for (const { starts } of this.#groups) size += (starts[partition + 1] ?? 0) - (starts[partition] ?? 0);
    if (size === 0) return NONE;
    if (this.#scratch.length < 2 * size) this.#scratch = new Uint32Array(3 * size + RADIX_WORTHWHILE);
    const items = this.#gather(partition, 32 - hashBits, this.#scratch.subarray(0, size));
    if (size < RADIX_WORTHWHILE) return items.sort();
    const spare = this.#scratch.subarray(size, 2 * size);
    // Groups were gathered in order, so two stable radix passes over the hash's bits complete the sort.
    const bits = Math.ceil((hashBits - PARTITION_BITS) / 2);
    scatter(items, spare, startsOf(items, PARTITION_BITS, bits), PARTITION_BITS);
    scatter(spare, items, startsOf(spare, PARTITION_BITS + bits, bits), PARTITION_BITS + bits);
    return items;
  }

  /** Estimates the number of distinct hashes. Hashes are spread evenly, so counting the first partitions is enough. */
  estimateWords(): number {
    let words = 0;
    let partition = 0;
    for (; partition < PARTITIONS && words < 2000; partition++) {
      let last = -1;
      for (const item of this.sorted(partition, 32)) {
        if (item >>> PARTITION_BITS !== last) words++;
        last = item >>> PARTITION_BITS;
      }
    }
    return (words * PARTITIONS) / partition;
  }

  /** Hands the slabs on to the next archive. These postings must not be used afterwards. */
  release(): void {
    this.#groups.length = 0;
    spareSlabs.push(...this.#slabs.splice(0).reverse());
  }

  #allocate(items: number): Uint32Array {
    if (this.#free.length < items) {
      this.#free = spareSlabs.pop() ?? new Uint32Array(SLAB_ITEMS);
      this.#slabs.push(this.#free);
    }
    const taken = this.#free.subarray(0, items);
    this.#free = this.#free.subarray(items);
    return taken;
  }

  #gather(partition: number, droppedBits: number, items: Uint32Array): Uint32Array {
    let filled = 0;
    for (const { values, starts } of this.#groups) {
      for (let at = starts[partition] ?? 0, end = starts[partition + 1] ?? 0; at < end; at++) {
        const value = values[at] ?? 0;
        items[filled++] = ((value >>> droppedBits) & ~GROUP_MASK) | (value & GROUP_MASK);
      }
    }
    return items;
  }
}
