/** Reads one stamp that a person pasted from a log. This is the entry point of the folder for single stamps. */
import { manifestTime } from "../../base/manifest-time.ts";
import { toBytes } from "../../base/text.ts";
import { epochMs } from "./calendar.ts";
import { StampLearner } from "./learner.ts";

/**
 * The times that a stamp, or a whole log line, can mean: none when there is no stamp, and several when the order of day
 * and month is ambiguous. A stamp with no zone is in `timeZone`, and one with no year is the latest up to `nowMs`.
 */
export function parseStamp(text: string, nowMs: number, timeZone = "UTC"): number[] {
  const epoch = epochMs(text.trim());
  if (!Number.isNaN(epoch)) return [epoch];
  const learner = new StampLearner({ timeZone, lastWrite: manifestTime(nowMs) });
  learner.add({ offset: 0, bytes: toBytes(text.trim()) });
  const { dated, openOrders } = learner.finish();
  return dated ? [dated.firstMs] : openOrders.map(({ fromMs }) => fromMs);
}
