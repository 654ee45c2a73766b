/** A piece holds the words of all of a roll-up's archives for one range of hashes: a table of buckets, then the buckets. */
import { crc32 } from "node:zlib";
import { BitReader, BitWriter } from "../../base/bits/bit-stream.ts";
import { DamagedError } from "../../base/errors.ts";
import { fetchRange } from "../archive/read.ts";
import type { Store } from "../store/store.ts";
import { type BucketCells, readSection, type SectionShape, writeSection } from "./bucket.ts";
import { pieceKey } from "./keys.ts";
import type { HashKind } from "./word-list.ts";

/** A bucket's start, end and checksum. */
const SLOT_BYTES = 12;

/** The archives whose words have one kind of hash. */
interface Section {
  readonly kind: HashKind;
  /** For each column, the archive's row number in the roll-up. */
  readonly rows: readonly number[];
}

export interface WordLayout {
  readonly id: string;
  /** A hash's first `pieceBits` bits choose its piece, and its first `bucketBits` bits choose its bucket. */
  readonly pieceBits: number;
  readonly bucketBits: number;
  readonly sections: readonly Section[];
}

export type OnPosting = (hash: number, row: number, kind: HashKind) => void;

const bucketsInPiece = ({ pieceBits, bucketBits }: WordLayout): number => 2 ** (bucketBits - pieceBits);
const hashRangeOfBucket = ({ bucketBits }: WordLayout): number => 2 ** (32 - bucketBits);

export const bucketOf = (layout: WordLayout, hash: number): number => Math.floor(hash / hashRangeOfBucket(layout));

function shapeOf({ bucketBits }: WordLayout, { kind, rows }: Section): SectionShape {
  return { values: 2 ** Math.max(kind.bits - bucketBits, 0), columns: rows.length };
}

/** The checksum also covers the bucket's place, so a bucket of another roll-up or piece, or a zeroed file, fails it. */
function checksumOf({ id }: WordLayout, bucket: number, bytes: Buffer): number {
  const place = crc32(`${id}.${bucket}`);
  return bytes.length > 0 ? crc32(bytes, place) : place;
}

/** Takes the hashes below `end` from each of a section's archives, and returns them as sorted cells. */
function takeCells(
  { kind, rows }: Section,
  { values, columns }: SectionShape,
  hashes: readonly Uint32Array[],
  cursors: Uint32Array,
  [start, end]: readonly [number, number],
): BucketCells {
  let count = 0;
  for (const row of rows) {
    const list = hashes[row] as Uint32Array;
    for (let at = cursors[row] ?? 0; at < list.length && (list[at] ?? 0) < end; at++) count++;
  }
  const cells = values * columns <= 2 ** 32 ? new Uint32Array(count) : new Float64Array(count);
  const shift = 32 - kind.bits;
  for (let column = 0, filled = 0; column < columns; column++) {
    const row = rows[column] ?? 0;
    const list = hashes[row] as Uint32Array;
    let at = cursors[row] ?? 0;
    for (; at < list.length && (list[at] ?? 0) < end; at++) {
      cells[filled++] = (((list[at] ?? 0) - start) >>> shift) * columns + column;
    }
    cursors[row] = at;
  }
  return cells.sort();
}

/** `hashes` has, for each row of the roll-up, that archive's ascending hashes within the piece's range. */
export function encodePiece(layout: WordLayout, piece: number, hashes: readonly Uint32Array[]): Buffer {
  const buckets = bucketsInPiece(layout);
  const span = hashRangeOfBucket(layout);
  const postings = hashes.reduce((sum, { length }) => sum + length, 0);
  // The buffer has room for the longest codes. Pages that are never written take no memory.
  const longestGaps = (section: Section): number => (shapeOf(layout, section).values * section.rows.length) / 2 ** 26;
  const overhead = layout.sections.reduce((sum, section) => sum + 16 + Math.ceil(longestGaps(section)), SLOT_BYTES);
  const bytes = Buffer.allocUnsafeSlow(buckets * overhead + 8 * postings);
  const out = new BitWriter(bytes, buckets * SLOT_BYTES);
  const cursors = new Uint32Array(hashes.length);
  for (let slot = 0; slot < buckets; slot++) {
    const bucket = piece * buckets + slot;
    const start = out.at;
    for (const section of layout.sections) {
      const shape = shapeOf(layout, section);
      writeSection(out, takeCells(section, shape, hashes, cursors, [bucket * span, (bucket + 1) * span]), shape);
    }
    out.align();
    const fields = [start, out.at, checksumOf(layout, bucket, bytes.subarray(start, out.at))];
    for (const [at, field] of fields.entries()) bytes.writeUInt32LE(field, slot * SLOT_BYTES + 4 * at);
  }
  return bytes.subarray(0, out.at);
}

/** Calls `onPosting` for each pair of word and archive in a bucket. */
export function decodeBucket(layout: WordLayout, bucket: number, bytes: Buffer, onPosting: OnPosting): void {
  const input = new BitReader(bytes);
  const start = bucket * hashRangeOfBucket(layout);
  for (const section of layout.sections) {
    const { kind, rows } = section;
    const step = 2 ** (32 - kind.bits);
    readSection(input, shapeOf(layout, section), (value, column) =>
      onPosting(start + value * step, rows[column] ?? 0, kind),
    );
  }
}

/** Fetches the buckets from `first` to `last`, both inclusive, with two requests for each piece, and checks them. */
export async function* fetchBuckets(
  store: Store,
  layout: WordLayout,
  first: number,
  last: number,
): AsyncGenerator<[bucket: number, bytes: Buffer]> {
  const perPiece = bucketsInPiece(layout);
  for (let bucket = first; bucket <= last; ) {
    const key = pieceKey(layout.id, Math.floor(bucket / perPiece));
    const slot = bucket % perPiece;
    const count = Math.min(last - bucket + 1, perPiece - slot);
    const table = await fetchRange(store, key, slot * SLOT_BYTES, (slot + count) * SLOT_BYTES);
    if (table.length < count * SLOT_BYTES) throw new DamagedError(`${key} is cut short`);
    const offset = table.readUInt32LE(0);
    const body = await fetchRange(store, key, offset, Math.max(table.readUInt32LE(table.length - 8), offset));
    for (let at = 0; at < table.length; at += SLOT_BYTES, bucket++) {
      const bytes = body.subarray(table.readUInt32LE(at) - offset, table.readUInt32LE(at + 4) - offset);
      if (checksumOf(layout, bucket, bytes) !== table.readUInt32LE(at + 8)) {
        throw new DamagedError(`a bucket of ${key} does not match its checksum`);
      }
      yield [bucket, bytes];
    }
  }
}
