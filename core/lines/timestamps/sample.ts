/** Dates the lines of one block with the formats known so far, and samples the lines that stay undated. */
import { SPACE } from "../../base/ascii.ts";
import { afterLine, textSlices } from "../../base/lines.ts";
import { ANY_STAMP } from "./formats.ts";
import type { LineTimeReader } from "./stamps.ts";

/** A stamp on one of a file's first few lines may be the only one, as in the output of a cron job. */
const OPENING_LINES = 5;
/**
 * Once a file has a format, most undated lines just continue an entry. So a line is sampled only if it matches this
 * stricter pattern.
 */
const CLEAR_STAMP =
  /\d(?::\d\d?:\d|\d{3}(?:\d{5}|\D{1,2}\d{6}|,? \d\d?:\d\d)|[-./]\w{1,9}[-./]\d{1,4}\D{1,4}\d\d?\D\d\d)/;

interface UndatedLine {
  readonly text: string;
  readonly opensFile: boolean;
  /** The times of the nearest stamps before and after the line. */
  readonly previousMs: number | undefined;
  readonly nextMs: number | undefined;
}

export interface StampSample {
  /** Undated lines that have a clock or a long number, in the order of the file. */
  readonly lines: readonly UndatedLine[];
  /** The share of the undated entries that have a clock or a long number. Indented lines are not entries. */
  readonly stampLikeShare: number;
  /** The share of all entries that are undated and have a clock or a long number. */
  readonly undatedShare: number;
}

export interface BlockScan {
  readonly lines: number;
  /** The time of each line that has a stamp. */
  readonly times: readonly number[];
  /** False when the block's first line has no stamp. */
  readonly startsWithStamp: boolean;
  /** The lines that `times` are from. They are found again on request, because few blocks need them. */
  stampedLines(): string[];
  /** Takes about `size` lines: the first ones, the last ones, and pairs of neighbours from all over the block. */
  sample(size: number): StampSample;
}

function isSampled(at: number, count: number, size: number): boolean {
  return at < size * 0.4 || at >= count - size * 0.1 || at % Math.ceil((4 * count) / size) < 2;
}

/** The lines that start in one block of an archive. */
export interface BlockLines {
  /** The block's content offset. */
  readonly offset: number;
  readonly bytes: Buffer;
}

interface StampScanOptions {
  /** Undefined until the file has a format. */
  readonly read?: LineTimeReader | undefined;
  /** The time of the last stamp before the block. */
  readonly priorMs?: number | undefined;
  readonly onLine?: ((line: string) => void) | undefined;
}

export function scanBlock({ offset, bytes }: BlockLines, { read, priorMs, onLine }: StampScanOptions): BlockScan {
  const times: number[] = [];
  const stampLike: { text: string; number: number; stampsBefore: number }[] = [];
  let lines = 0;
  let otherEntries = 0;
  let startsWithStamp = false;
  for (const slice of textSlices(bytes)) {
    for (let start = 0, end = 0; start < slice.length; start = end, lines++) {
      end = afterLine(slice, start);
      const text = slice.slice(start, end);
      onLine?.(text);
      const ms = read ? read(text) : Number.NaN;
      if (ms >= 0) {
        times.push(ms);
        startsWithStamp ||= lines === 0;
        continue;
      }
      const first = text.charCodeAt(0);
      const isIndented = first === SPACE || (first >= 9 && first <= 13);
      if (isIndented && read) continue;
      if ((read ? CLEAR_STAMP : ANY_STAMP).test(text))
        stampLike.push({ text, number: lines, stampsBefore: times.length });
      else if (!isIndented) otherEntries++;
    }
  }
  const sample = (size: number): StampSample => ({
    lines: stampLike
      .filter((_, at) => stampLike.length <= size || isSampled(at, stampLike.length, size))
      .map(({ text, number, stampsBefore }) => ({
        text,
        opensFile: offset === 0 && number < OPENING_LINES,
        previousMs: times[stampsBefore - 1] ?? priorMs,
        nextMs: times[stampsBefore],
      })),
    stampLikeShare: stampLike.length / (stampLike.length + otherEntries),
    undatedShare: stampLike.length / (stampLike.length + otherEntries + times.length),
  });
  const stampedLines = (): string[] =>
    bytes
      .toString("latin1")
      .split(/(?<=\n)/)
      .filter((line) => read && read(line) >= 0);
  return { lines, times, startsWithStamp, stampedLines, sample };
}
