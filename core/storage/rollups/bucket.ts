/**
 * The coding of one section of a bucket. A section is a table with a row for each hash value and a column for each
 * archive. A cell is numbered `value * columns + column`, and is set when that archive has a word with that value.
 */
import type { BitReader, BitWriter } from "../../base/bits/bit-stream.ts";
import { MAX_BITS_AT_ONCE } from "../../base/bits/constants.ts";
import { DamagedError } from "../../base/errors.ts";

/** From this many archives on, it is shorter to write a value once, followed by the list of its archives. */
const SHARED_FROM = 3;
const COUNT_BITS = 5;

export type BucketCells = Uint32Array | Float64Array;

export interface SectionShape {
  readonly values: number;
  readonly columns: number;
}

/** The Rice parameter that suits the gaps between `count` numbers below `range`. */
function gapBits(count: number, range: number): number {
  const meanGap = Math.min(Math.floor((range - count) / count), 2 ** MAX_BITS_AT_ONCE);
  return Math.max(31 - Math.clz32(meanGap), 0);
}

function writeCount(out: BitWriter, count: number): void {
  const length = 32 - Math.clz32(count);
  out.bits(length, COUNT_BITS);
  out.bits(count & 0xffff, Math.min(length, 16));
  out.bits(count >>> 16, Math.max(length - 16, 0));
}

function readCount(input: BitReader): number {
  const length = input.bits(COUNT_BITS);
  return input.bits(Math.min(length, 16)) + input.bits(Math.max(length - 16, 0)) * 2 ** 16;
}

/** A Rice code whose value and parameter may be larger than `BitWriter.rice` allows. */
function writeGap(out: BitWriter, gap: number, k: number): void {
  const quotient = Math.floor(gap / (1 << k));
  out.rice(quotient, 0);
  out.bits(gap - quotient * (1 << k), k);
}

/** Writes `numbers[start]` to `numbers[end - 1]`, less `base`, as gaps. A list of every number in the range takes no bits. */
function writeGaps(
  out: BitWriter,
  numbers: BucketCells,
  start: number,
  end: number,
  base: number,
  range: number,
): void {
  if (end - start === range) return;
  const k = gapBits(end - start, range);
  for (let at = start, next = base; at < end; at++) {
    const number = numbers[at] ?? 0;
    writeGap(out, number - next, k);
    next = number + 1;
  }
}

function readGaps(input: BitReader, count: number, range: number, onNumber: (number: number) => void): void {
  const k = gapBits(count, range);
  for (let left = count, next = 0; left > 0; left--, next++) {
    if (count !== range) next += input.rice(k);
    if (next >= range) throw new DamagedError("it lists a word or an archive that is out of range");
    onNumber(next);
  }
}

/** The end of the run of cells from `start` on that have the same value. */
function endOfValue(cells: BucketCells, start: number, columns: number): number {
  const limit = (Math.floor((cells[start] ?? 0) / columns) + 1) * columns;
  let end = start + 1;
  while (end < cells.length && (cells[end] ?? 0) < limit) end++;
  return end;
}

/** Writes the values that many archives share, and then all other cells. It overwrites `cells`, which must ascend. */
export function writeSection(out: BitWriter, cells: BucketCells, { values, columns }: SectionShape): void {
  let shared = 0;
  for (let start = 0, end = 0; start < cells.length; start = end) {
    end = endOfValue(cells, start, columns);
    if (end - start >= SHARED_FROM) shared++;
  }
  writeCount(out, shared);
  const k = gapBits(shared, values);
  let scattered = 0;
  for (let start = 0, end = 0, nextValue = 0; start < cells.length; start = end) {
    end = endOfValue(cells, start, columns);
    if (end - start < SHARED_FROM) {
      for (let at = start; at < end; at++) cells[scattered++] = cells[at] ?? 0;
      continue;
    }
    const value = Math.floor((cells[start] ?? 0) / columns);
    const extra = end - start - SHARED_FROM + 1;
    const extraBits = 31 - Math.clz32(extra);
    writeGap(out, value - nextValue, k);
    out.rice(extraBits, 0);
    out.bits(extra - (1 << extraBits), extraBits);
    writeGaps(out, cells, start, end, value * columns, columns);
    nextValue = value + 1;
  }
  writeCount(out, scattered);
  writeGaps(out, cells, 0, scattered, 0, values * columns);
}

/** Calls `onCell` for each cell that is set. The values of one column do not come in order. */
export function readSection(
  input: BitReader,
  { values, columns }: SectionShape,
  onCell: (value: number, column: number) => void,
): void {
  const shared = readCount(input);
  const k = gapBits(shared, values);
  let value = 0;
  const onColumn = (column: number): void => onCell(value, column);
  for (let left = shared; left > 0; left--, value++) {
    value += input.rice(k);
    readGaps(input, input.gamma() + SHARED_FROM - 1, columns, onColumn);
  }
  readGaps(input, readCount(input), values * columns, (cell) => {
    const cellValue = Math.floor(cell / columns);
    onCell(cellValue, cell - cellValue * columns);
  });
}
