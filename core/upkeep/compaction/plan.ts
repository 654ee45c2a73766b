/** Decides which of a month's roll-ups to merge, and when to rewrite a roll-up without its outdated rows. */

import { compareText } from "../../base/text.ts";
import { DAY_MS } from "../../base/units.ts";
import type { ListedRollup, RollupName } from "../../storage/rollups/keys.ts";
import type { Limits } from "./limits.ts";

/** The words of an expired archive stay in a roll-up for at most this long, plus the time until the next upkeep. */
const PURGE_AFTER_MS = 7 * DAY_MS;
const PURGE_FROM_SHARE = 1 / 4;
/** Copying an archive's row and entry takes about as long as copying this many of its words. */
const POSTINGS_FOR_A_ROW = 200;

/**
 * A merge takes at least `fewest` roll-ups, and the largest may be at most `ratio` times the size of the others
 * together. So a word is copied only a few times in its life, and a late archive does not rewrite its month.
 */
const RULES = { growing: { fewest: 4, ratio: 1 }, finished: { fewest: 2, ratio: 8 } } as const;

const sizeOf = ({ postings, archives }: RollupName): number => postings + POSTINGS_FOR_A_ROW * archives;
const sum = (numbers: readonly number[]): number => numbers.reduce((total, number) => total + number, 0);

function fits(rollups: readonly RollupName[], limits: Limits, share = 1): boolean {
  return (
    sum(rollups.map(({ postings }) => postings)) <= share * limits.postingsInRollup &&
    sum(rollups.map(({ archives }) => archives)) <= share * limits.archivesInRollup
  );
}

/** The next roll-ups to merge into one. Empty when the month needs no merge. */
export function planMerge<T extends RollupName>(rollups: readonly T[], isMonthOver: boolean, limits: Limits): T[] {
  const { fewest, ratio } = isMonthOver ? RULES.finished : RULES.growing;
  const bySize = rollups.filter((rollup) => fits([rollup], limits, 1 / 2)).sort((a, b) => sizeOf(b) - sizeOf(a));
  let others = sum(bySize.map(sizeOf));
  const start = bySize.findIndex((rollup) => {
    others -= sizeOf(rollup);
    return sizeOf(rollup) <= ratio * others;
  });
  if (start < 0 || bySize.length - start < fewest) return [];
  // If there are too many roll-ups for one merge, take the smallest. Among roll-ups of similar size, take neighbouring
  // days, so that a search of one day opens few roll-ups.
  const sizeClass = (rollup: T): number => Math.floor(Math.log2(sizeOf(rollup)) / 3);
  const queue = bySize.slice(start).sort((a, b) => sizeClass(a) - sizeClass(b) || compareText(a.firstDay, b.firstDay));
  const chosen = queue.slice(0, limits.rollupsInMerge);
  while (!fits(chosen, limits)) chosen.pop();
  return chosen;
}

/** Rewriting a roll-up for each day's expiries would cost a month's work every day, so outdated rows may wait. */
export function isPurgeDue(
  { archives, writtenMs }: Pick<ListedRollup, "archives" | "writtenMs">,
  outdatedRows: number,
  nowMs: number,
): boolean {
  return outdatedRows > 0 && (outdatedRows >= PURGE_FROM_SHARE * archives || nowMs - writtenMs >= PURGE_AFTER_MS);
}
