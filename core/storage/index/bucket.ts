/** A bucket lists the hashes that start with the same bits, each with the groups that it occurs in. */

import { BitReader, type BitWriter } from "../../base/bits/bit-stream.ts";
import { DamagedError } from "../../base/errors.ts";
import { withoutRepeats } from "../../lines/words/distinct-words.ts";
import { GROUP_MASK, PARTITION_BITS, SPARSENESS_BITS } from "./constants.ts";

/** The Rice parameter that suits the gaps between `count` groups out of `groups`. */
function gapBits(count: number, groups: number): number {
  return Math.max(31 - Math.clz32((groups - count) / count), 0);
}

const numberBits = (groups: number): number => 32 - Math.clz32(groups - 1);

function writeGroups(out: BitWriter, items: Uint32Array, start: number, end: number, groups: number): void {
  const count = end - start;
  out.gamma(count);
  if (count === groups) return;
  if (count === 1) {
    out.bits((items[start] ?? 0) & GROUP_MASK, numberBits(groups));
    return;
  }
  const k = gapBits(count, groups);
  for (let at = start, next = 0; at < end; at++) {
    const group = (items[at] ?? 0) & GROUP_MASK;
    out.rice(group - next, k);
    next = group + 1;
  }
}

function readGroups(input: BitReader, groups: number): number[] {
  const count = input.gamma();
  if (count > groups) throw new DamagedError("it lists a word in more groups than there are");
  const found: number[] = [];
  for (let next = 0; found.length < count; next++) {
    if (count < groups) next += count === 1 ? input.bits(numberBits(groups)) : input.rice(gapBits(count, groups));
    if (next >= groups) throw new DamagedError("it lists a word in a group that is not there");
    found.push(next);
  }
  return found;
}

/**
 * Appends one partition's hashes to a bucket. Each hash is written as its distance from `next`, the smallest hash that
 * may follow the last one written, counted from the start of this partition. Returns the new value of `next`.
 */
export function writePartition(out: BitWriter, sorted: Uint32Array, groups: number, next: number): number {
  const items = withoutRepeats(sorted);
  let least = next;
  for (let start = 0, end = 0; start < items.length; start = end) {
    const hash = (items[start] ?? 0) >>> PARTITION_BITS;
    while (end < items.length && (items[end] ?? 0) >>> PARTITION_BITS === hash) end++;
    out.rice(hash - least, SPARSENESS_BITS);
    writeGroups(out, items, start, end, groups);
    least = hash + 1;
  }
  return least;
}

/** The groups that contain a hash. `wanted` is the hash less the smallest hash that belongs in this bucket. */
export function findInBucket(bucket: Buffer, wanted: number, groups: number): number[] {
  const input = new BitReader(bucket);
  for (let hash = 0; hash <= wanted && !input.isAtEnd; hash++) {
    hash += input.rice(SPARSENESS_BITS);
    const found = readGroups(input, groups);
    if (hash === wanted) return found;
  }
  return [];
}

/** Every hash in a bucket, in ascending order, each less the smallest hash that belongs in the bucket. */
export function* hashesInBucket(bucket: Buffer, groups: number): Generator<number> {
  const input = new BitReader(bucket);
  for (let hash = 0; !input.isAtEnd; hash++) {
    hash += input.rice(SPARSENESS_BITS);
    readGroups(input, groups);
    yield hash;
  }
}
