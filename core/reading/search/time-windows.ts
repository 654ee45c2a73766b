/**
 * Plans a read in the order of time. The range is cut into windows that start small and grow, so that the first lines
 * come soon and a limit ends the read early. When a window has been read, no later read can add a line to it.
 */
import { entryOf } from "../../storage/catalog/archive.ts";
import type { ArchivedFile } from "../../storage/catalog/order.ts";
import { overlaps, type TimeRange } from "../../storage/catalog/time-range.ts";

const FIRST_WINDOW_BYTES = 4 << 20;
const MAX_WINDOW_BYTES = 1 << 30;
const GROWTH = 4;
/** A small file takes a request of its own, and so about as long to read as this many bytes of a large one. */
const MIN_FILE_BYTES = 64 << 10;

export interface TimeWindow {
  /** The window's time range. The first and the last window reach to the ends of the whole read's range. */
  readonly range: TimeRange;
  /** Files of which to read the lines in `range`. */
  readonly files: readonly ArchivedFile[];
  /** Files that cannot be read by time, because they are undated or not indexed. Each is in one window only. */
  readonly wholeFiles: readonly ArchivedFile[];
  /** The time at which the next window takes over. Undefined for the last window. */
  readonly endMs: number | undefined;
}

interface FileTimeSpan {
  readonly file: ArchivedFile;
  readonly fromMs: number;
  readonly toMs: number;
  readonly bytes: number;
  readonly isDated: boolean;
}

function spanOf(file: ArchivedFile): FileTimeSpan {
  const contentBytes = file.reduce((sum, { manifest }) => sum + (manifest?.bytes ?? 0), 0);
  const bytes = Math.max(contentBytes, MIN_FILE_BYTES);
  const entries = file.map(entryOf).flatMap((entry) => (entry && !entry.problem && entry.lines > 0 ? entry : []));
  if (entries.length < file.length) return { file, bytes, fromMs: -Infinity, toMs: Infinity, isDated: false };
  const times = entries.flatMap(({ from, to }) => [Date.parse(from), Date.parse(to)]);
  const isDated = entries.every(({ timeSource }) => timeSource === "stamps");
  return { file, bytes, fromMs: Math.min(...times), toMs: Math.max(...times), isDated };
}

/** Estimates the bytes between two times, as if each file had been written at an even pace. */
function bytesBetween(spans: readonly FileTimeSpan[], a: number, b: number): number {
  const sinceMs = Math.min(a, b);
  const untilMs = Math.max(a, b);
  let sum = 0;
  for (const { fromMs, toMs, bytes } of spans) {
    sum += (bytes * Math.max(Math.min(toMs + 1, untilMs) - Math.max(fromMs, sinceMs), 0)) / (toMs + 1 - fromMs);
  }
  return sum;
}

/** The time nearest to `startMs`, on the way to `finalMs`, that leaves about `bytes` between the two. */
function cutAfter(spans: readonly FileTimeSpan[], startMs: number, finalMs: number, bytes: number): number | undefined {
  if (bytesBetween(spans, startMs, finalMs) <= 2 * bytes) return undefined;
  let near = startMs;
  let far = finalMs;
  while (Math.abs(far - near) > 1) {
    const middle = Math.floor((near + far) / 2);
    if (bytesBetween(spans, startMs, middle) < bytes) near = middle;
    else far = middle;
  }
  return far === finalMs ? undefined : far;
}

export function* timeWindows(
  files: readonly ArchivedFile[],
  whole: TimeRange,
  isReversed: boolean,
  firstBytes: number = FIRST_WINDOW_BYTES,
): Generator<TimeWindow> {
  const spans = files.map(spanOf);
  const timed = spans.filter(({ fromMs }) => Number.isFinite(fromMs));
  const oldestMs = Math.max(
    timed.reduce((ms, { fromMs }) => Math.min(ms, fromMs), Infinity),
    whole.sinceMs ?? -Infinity,
  );
  const newestMs = Math.min(
    timed.reduce((ms, { toMs }) => Math.max(ms, toMs + 1), -Infinity),
    whole.untilMs ?? Infinity,
  );
  const [firstMs, finalMs] = isReversed ? [newestMs, oldestMs] : [oldestMs, newestMs];
  let waiting = spans.filter(({ isDated }) => !isDated);
  let startMs: number | undefined;
  for (let bytes = firstBytes; ; bytes = Math.min(bytes * GROWTH, MAX_WINDOW_BYTES)) {
    const endMs = oldestMs < newestMs ? cutAfter(timed, startMs ?? firstMs, finalMs, bytes) : undefined;
    const [sinceMs = whole.sinceMs, untilMs = whole.untilMs] = isReversed ? [endMs, startMs] : [startMs, endMs];
    const range = { ...whole, sinceMs, untilMs };
    const isDue = ({ fromMs, toMs }: FileTimeSpan): boolean =>
      endMs === undefined || (isReversed ? toMs >= endMs : fromMs < endMs);
    const inWindow = spans.filter(({ isDated, fromMs, toMs }) => isDated && overlaps(range, fromMs, toMs));
    yield {
      range,
      endMs,
      files: inWindow.map(({ file }) => file),
      wholeFiles: waiting.filter(isDue).map(({ file }) => file),
    };
    if (endMs === undefined) return;
    waiting = waiting.filter((span) => !isDue(span));
    startMs = endMs;
  }
}
