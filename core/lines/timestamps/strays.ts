/** Finds dates that a message quoted at the start of a line, where the log's own format reads them as stamps. */
import { DAY_MS } from "../../base/units.ts";
import type { BlockScan } from "./sample.ts";

/** A stamp that is less far from its neighbours may be a late line, and keeps its time. */
const FAR_MS = 2 * DAY_MS;
const CLOCK_AND_AFTER = /\d:\d\d[\d:.,]*(?:Z|[+-]\d\d:?\d\d)?[^A-Za-z]*[A-Za-z]{0,2}/;

/** The shape of a line from its clock onwards, as in `0:0:0,0 [AA`. The entries of one log have few such shapes. */
function shapeOf(line = ""): string {
  const [text = ""] = CLOCK_AND_AFTER.exec(line) ?? [];
  return text.replace(/\d+/g, "0").replace(/[A-Z]/g, "A").replace(/[a-z]/g, "a").replace(/\s+/g, " ");
}

/** The positions of short runs of stamps that jump far away, after which the log goes on where it was, or ends. */
function outliers(times: readonly number[]): Set<number> {
  const longestRun = Math.max(3, Math.floor(times.length / 20));
  const found = new Set<number>();
  for (let at = 1, beforeMs = times[0] ?? 0; at < times.length; at++) {
    const ms = times[at] ?? 0;
    if (Math.abs(ms - beforeMs) > FAR_MS) {
      let end = at + 1;
      while (end <= at + longestRun && Math.abs((times[end] ?? beforeMs) - beforeMs) > FAR_MS) end++;
      if (end <= at + longestRun && (end < times.length || ms < beforeMs)) {
        for (; at < end; at++) found.add(at);
      }
    }
    beforeMs = times[at] ?? beforeMs;
  }
  return found;
}

/** The times of outliers that are not shaped like entries. An entry from a host with a wrong clock keeps its time. */
export function findStrays(scan: BlockScan): number[] {
  const far = outliers(scan.times);
  // A block with many outliers is simply not in time order.
  if (far.size === 0 || far.size > Math.max(3, scan.times.length / 5)) return [];
  const shapes = scan.stampedLines().map(shapeOf);
  const usual = new Set(shapes.filter((_, at) => !far.has(at)));
  return [...new Set(scan.times.filter((_, at) => far.has(at) && !usual.has(shapes[at] ?? "")))];
}
