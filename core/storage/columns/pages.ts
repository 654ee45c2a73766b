/**
 * Decodes the pages that `write.ts` makes, into typed arrays. The library's own reader gives a value for each row, and
 * a BigInt for each time, which takes ten times as long as a count.
 */

import { gunzipSync } from "node:zlib";
import type { ColumnChunk, DataReader } from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";
import { readVarInt } from "hyparquet/src/thrift.js";
import { fromLatin1 } from "../../base/text.ts";
import type { Value } from "../../lines/fields/values.ts";
import type { ByteRange } from "../store/store.ts";
import type { Vector } from "./vector.ts";

export function chunkRangeOf({ meta_data: facts }: ColumnChunk): ByteRange {
  const start = Number(facts?.dictionary_page_offset ?? facts?.data_page_offset);
  return { start, end: start + Number(facts?.total_compressed_size) };
}

const readerOf = ({ buffer, byteOffset, byteLength }: Uint8Array): DataReader => ({
  view: new DataView(buffer, byteOffset, byteLength),
  offset: 0,
});

interface ParquetPage {
  /** The rows of a page of data, or the values of a dictionary. */
  readonly count: number;
  readonly nulls: number;
  /** One bit for each row, which is set unless the row is null. */
  readonly levels: Buffer;
  readonly content: Buffer;
}

function pagesOf(chunk: Buffer): ParquetPage[] {
  const pages: ParquetPage[] = [];
  for (const reader = readerOf(chunk); reader.offset < chunk.length; ) {
    const header = parquetHeader(reader);
    const { data_page_header_v2: data, dictionary_page_header: dictionary } = header;
    const contentStart = reader.offset + (data?.definition_levels_byte_length ?? 0);
    const levels = chunk.subarray(reader.offset, contentStart);
    reader.offset += header.compressed_page_size;
    const chunkSize = Math.max(header.uncompressed_page_size, 64);
    const content = gunzipSync(chunk.subarray(contentStart, reader.offset), { chunkSize });
    pages.push({ count: (data ?? dictionary)?.num_values ?? 0, nulls: data?.num_nulls ?? 0, levels, content });
  }
  return pages;
}

/** How to read a column's cells: as doubles, or as text that the given function turns into a value. */
export type CellKind = "number" | ((text: string) => Value);

function dictionaryOf({ count, content }: ParquetPage, kind: CellKind): (Value | undefined)[] {
  const { view } = readerOf(content);
  const values = new Array<Value | undefined>(count + 1);
  values[0] = undefined;
  // Cutting one string is far quicker than decoding each value, and ASCII needs no decoding.
  const text = kind === "number" ? "" : content.toString("latin1");
  for (let at = 0, code = 1; code <= count; code++) {
    const end = at + (kind === "number" ? 8 : 4 + view.getUint32(at, true));
    values[code] = kind === "number" ? view.getFloat64(at, true) : kind(fromLatin1(text.slice(at + 4, end)));
    at = end;
  }
  return values;
}

/** Four more bytes let a decoder read a whole word at any place. */
const paddedReader = (bytes: Buffer): DataReader => readerOf(Buffer.concat([bytes, Buffer.alloc(4)]));

function unpack(
  into: Int32Array,
  start: number,
  end: number,
  { view, offset }: DataReader,
  width: number,
  added: number,
): void {
  const mask = (1 << width) - 1;
  for (let at = start, bit = 8 * offset; at < end; at++, bit += width)
    into[at] = ((view.getUint32(bit >> 3, true) >>> (bit & 7)) & mask) + added;
}

/** Decodes Parquet's mix of runs and packed bits into `count` numbers of at most NARROW_BITS, each raised by `added`. */
function decodeHybrid(bytes: Buffer, width: number, into: Int32Array, count: number, added: number): void {
  const reader = paddedReader(bytes);
  for (let at = 0; at < count; ) {
    const header = readVarInt(reader);
    const isPacked = header & 1;
    const length = header >>> 1;
    const end = Math.min(at + (isPacked ? 8 * length : length), count);
    if (isPacked) unpack(into, at, end, reader, width, added);
    else {
      // Most runs are so short that a loop is quicker than a call of `fill`.
      const number = (reader.view.getUint32(reader.offset, true) & ((1 << width) - 1)) + added;
      for (let place = at; place < end; place++) into[place] = number;
    }
    reader.offset += isPacked ? length * width : (width + 7) >> 3;
    at = end;
  }
}

export function decodeVector(chunk: Buffer, kind: CellKind): Vector {
  const [dictionary, { count, nulls, levels, content }] = pagesOf(chunk) as [ParquetPage, ParquetPage];
  const codes = new Int32Array(count);
  decodeHybrid(content.subarray(1), content[0] ?? 0, codes, count - nulls, 1);
  if (nulls > 0) {
    const isPresent = new Int32Array(count);
    decodeHybrid(levels, 1, isPresent, count, 0);
    for (let row = count - 1, left = count - nulls; row >= 0; row--)
      codes[row] = isPresent[row] ? (codes[--left] as number) : 0;
  }
  return { codes, values: dictionaryOf(dictionary, kind) };
}

/** Up to this width, a value and the bits before it in its first byte fit in 32 bits. */
const NARROW_BITS = 24;

function wideBits(view: DataView, firstBit: number, width: number): number {
  let value = 0;
  for (let bit = firstBit + width - 1; bit >= firstBit; bit--)
    value = 2 * value + ((view.getUint8(bit >> 3) >> (bit & 7)) & 1);
  return value;
}

/** Reads a zigzag varint as a number, which any time in milliseconds fits. The library's own reader gives a BigInt. */
function readZigZag(reader: DataReader): number {
  let value = 0;
  let scale = 1;
  let byte = 128;
  for (; byte >= 128; scale *= 128) {
    byte = reader.view.getUint8(reader.offset++);
    value += (byte & 127) * scale;
  }
  return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
}

/** Gives each row from `start` to `end` the time of the row before it, plus `leastStep`, plus its own packed number. */
function addSteps(
  times: Float64Array,
  start: number,
  end: number,
  { view, offset }: DataReader,
  width: number,
  leastStep: number,
): void {
  const mask = (1 << width) - 1;
  let timeMs = times[start - 1] as number;
  if (width === 0 && leastStep === 0) {
    for (let row = start; row < end; row++) times[row] = timeMs;
    return;
  }
  for (let row = start, bit = 8 * offset; row < end; row++, bit += width) {
    timeMs +=
      leastStep +
      (width > NARROW_BITS ? wideBits(view, bit, width) : (view.getUint32(bit >> 3, true) >>> (bit & 7)) & mask);
    times[row] = timeMs;
  }
}

/** Decodes DELTA_BINARY_PACKED: blocks of differences, each block in parts that have a bit width of their own. */
export function decodeTimes(chunk: Buffer, memory?: Float64Array): Float64Array {
  const [{ content }] = pagesOf(chunk) as [ParquetPage];
  const reader = paddedReader(content);
  const blockRows = readVarInt(reader);
  const parts = readVarInt(reader);
  const count = readVarInt(reader);
  const times = memory?.subarray(0, count) ?? new Float64Array(count);
  const partRows = blockRows / parts;
  times[0] = readZigZag(reader);
  for (let row = 1; row < count; ) {
    const leastStep = readZigZag(reader);
    const widthsAt = reader.offset;
    reader.offset += parts;
    for (let part = 0; part < parts && row < count; part++, row += partRows) {
      const width = content[widthsAt + part] as number;
      addSteps(times, row, Math.min(row + partRows, count), reader, width, leastStep);
      reader.offset += (width * partRows) / 8;
    }
  }
  return times;
}
