import { crc32 } from "node:zlib";
import { BitWriter } from "../../base/bits/bit-stream.ts";
import { isHole } from "../../base/holes.ts";
import type { ArchiveBlock, Header } from "../archive/format.ts";
import { writePartition } from "./bucket.ts";
import { PARTITION_BITS, PARTITIONS, SPARSENESS_BITS } from "./constants.ts";
import { type Bucket, headBytesFor, INDEX_VERSION, writeHead } from "./head.ts";
import type { GroupLines } from "./line-stats.ts";
import { Postings } from "./postings.ts";

/** A query reads one bucket for each word, and eight bytes for every bucket. */
const BUCKET_TARGET_BYTES = 1500;

export interface BuiltIndex {
  readonly bytes: Buffer;
  readonly headBytes: number;
  /** False if some group's words are not listed, so that the archive may hold any word. */
  readonly listsAllWords: boolean;
}

const bitsFor = (count: number, least: number, most: number): number =>
  Math.min(Math.max(Math.ceil(Math.log2(count)), least), most);

/** Collects an archive's words and writes its index. The same archive always gives the same bytes. */
export class IndexBuilder {
  readonly #header: Header;
  #group = 0;
  #hasCutWords = false;
  readonly #listed = new Set<number>();
  readonly #postings = new Postings();

  constructor(header: Header) {
    this.#header = header;
  }

  /**
   * Adds the archive's next block, with the high halves of its words' hashes. A group of several blocks is not listed,
   * because a word may be cut between them, unless all blocks before the last are a hole (a run of NUL bytes).
   */
  add(block: ArchiveBlock, content: Buffer, hashes: Int32Array): void {
    if (!block.endsLine && block !== this.#header.blocks.at(-1)) {
      this.#hasCutWords ||= !isHole(content);
      return;
    }
    if (!this.#hasCutWords && this.#postings.add(this.#group, hashes)) this.#listed.add(this.#group);
    this.#group++;
    this.#hasCutWords = false;
  }

  /** Adds further words to the group that the next block belongs to. */
  addWords(hashes: Int32Array): void {
    this.#hasCutWords ||= !this.#postings.add(this.#group, hashes);
  }

  finish(lines: readonly GroupLines[]): BuiltIndex {
    const { count } = this.#postings;
    const words = this.#postings.estimateWords();
    const hashBits = bitsFor(words * 2 ** SPARSENESS_BITS, PARTITION_BITS + 2, 32);
    const bucketBits = bitsFor((2 * words + count / 4) / BUCKET_TARGET_BYTES, 0, PARTITION_BITS);
    const headBytes = headBytesFor(lines.length, bucketBits);
    // The buffer has room for the largest possible index. Pages that are never written take no memory.
    const bytes = Buffer.allocUnsafeSlow(headBytes + 4 * count + 2 ** (hashBits - SPARSENESS_BITS - 3) + PARTITIONS);
    const out = new BitWriter(bytes, headBytes);
    const perBucket = PARTITIONS >> bucketBits;
    const buckets: Bucket[] = [];
    for (let first = 0; first < PARTITIONS; first += perBucket) {
      const start = out.at;
      for (let partition = first, next = 0; partition < first + perBucket; partition++) {
        next = writePartition(out, this.#postings.sorted(partition, hashBits), lines.length, next);
        next -= 1 << (hashBits - PARTITION_BITS);
      }
      out.align();
      buckets.push({ start, end: out.at, crc32: crc32(bytes.subarray(start, out.at)) });
    }
    this.#postings.release();
    const groups = lines.map((group, number) => ({ ...group, isListed: this.#listed.has(number) }));
    writeHead(bytes, { version: INDEX_VERSION, hashBits, bucketBits, groups, buckets }, this.#header.headerSha256);
    return { bytes: bytes.subarray(0, out.at), headBytes, listsAllWords: this.#listed.size === lines.length };
  }
}
