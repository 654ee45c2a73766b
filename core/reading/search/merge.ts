/** Merges the lines of many archives by time. */
import type { ArchivedFile } from "../../storage/catalog/order.ts";
import { isBounded, type TimeRange } from "../../storage/catalog/time-range.ts";
import { Sorter, type SorterOptions } from "./sorter.ts";
import { timeWindows } from "./time-windows.ts";
import { absentParts, fullKeyOf, type Listeners } from "./unread.ts";

/** A line as plain data. Lines of the same time keep the order of `cat`. */
export interface TimedLine {
  readonly text: string;
  readonly timeMs: number;
  /** The nanoseconds that the stamp has beyond `timeMs`. */
  readonly extraNs: number;
  /** The number of the line's archive among the parts of all the files. */
  readonly archiveNumber: number;
  /** Where the line starts in the archive's content. */
  readonly offset: number;
}

export interface MergeOptions extends SorterOptions, Pick<Listeners, "onUnread"> {
  readonly isReversed?: boolean | undefined;
  /** The estimated size of the first time window. */
  readonly firstWindowBytes?: number | undefined;
}

export function compareByTime(a: Omit<TimedLine, "text">, b: Omit<TimedLine, "text">): number {
  return a.timeMs - b.timeMs || a.extraNs - b.extraNs || a.archiveNumber - b.archiveNumber || a.offset - b.offset;
}

/**
 * Wraps listeners so that they hear of each problem only once, although a merge reads an archive again in each time
 * window that the archive overlaps.
 */
export function onceForEachProblem({ onUnread, onWarning }: Listeners): Required<Listeners> {
  const heard = new Set<string>();
  const isNew = (text: string): boolean => !heard.has(text) && !!heard.add(text);
  return {
    onUnread: (unread) => void (isNew(`${unread.kind} ${fullKeyOf(unread)}`) && onUnread(unread)),
    onWarning: (message, ...details) => void (isNew(message) && onWarning?.(message, ...details)),
  };
}

/** The lines that `read` finds in the files, by time. The order is exact even where a log's own stamps go back. */
export async function* mergeByTime<T extends TimedLine>(
  files: readonly ArchivedFile[],
  range: TimeRange,
  read: (files: readonly ArchivedFile[], range: TimeRange) => AsyncIterable<readonly T[]>,
  options: MergeOptions,
): AsyncGenerator<T[]> {
  const { isReversed = false } = options;
  // Each window is read with a time filter, which turns off the reader's check for missing parts. So check here.
  if (!isBounded(range)) for (const unread of files.flatMap(absentParts)) options.onUnread(unread);
  const sorter = new Sorter<T>(isReversed ? (a, b) => compareByTime(b, a) : compareByTime, options);
  let left = options.limit ?? Infinity;
  try {
    for (const window of timeWindows(files, range, isReversed, options.firstWindowBytes)) {
      if (left === 0) return;
      for await (const lines of read(window.wholeFiles, range)) sorter.add(lines);
      for await (const lines of read(window.files, window.range)) sorter.add(lines);
      const { endMs } = window;
      for (const lines of sorter.take(({ timeMs }) => endMs === undefined || timeMs < endMs !== isReversed)) {
        yield lines.slice(0, left);
        left = Math.max(left - lines.length, 0);
        if (left === 0) return;
      }
    }
  } finally {
    sorter.close();
  }
}
