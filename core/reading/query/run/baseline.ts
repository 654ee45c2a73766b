/** The earlier range that `patterns` compares with. */

import type { Filter } from "../../../storage/catalog/select.ts";
import type { TimeRange } from "../../../storage/catalog/time-range.ts";
import type { Stores } from "../../../storage/store/several.ts";
import { selectAcross } from "../../search/across-stores.ts";

export const NO_BASELINE = "no archive has lines from the time of the baseline";

export function baselineRange(
  { sinceMs = 0, untilMs, includeUndated }: TimeRange,
  ms: number,
  nowMs: number,
): TimeRange {
  return { sinceMs: sinceMs - ms, untilMs: (untilMs ?? nowMs) - ms, includeUndated };
}

/** Whether any archive or live line may be in the range `ms` before that of `selection`, whatever its words. */
export async function hasBaselineArchive(
  stores: Stores,
  selection: Filter,
  ms: number,
  nowMs: number,
): Promise<boolean> {
  for await (const _ of selectAcross(stores, { ...selection, ...baselineRange(selection, ms, nowMs) })) return true;
  return false;
}
