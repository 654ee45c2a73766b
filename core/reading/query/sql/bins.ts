/** `bin()` in SQL. The edges of bins come from the code that a scan uses, so the server's zone rules do not matter. */

import { DAY_MS, MINUTE_MS } from "../../../base/units.ts";
import { type BinWidth, binAround } from "../../../lines/timestamps/bins.ts";
import { TIME_MS } from "./fields.ts";
import { double } from "./quote.ts";

const MAX_LISTED_EDGES = 2000;
/** Zones have differed from UTC by multiples of this since the 1970s. */
const ZONE_STEP_MS = 15 * MINUTE_MS;

/** The earliest and the latest time of some rows. */
export interface RowSpan {
  readonly fromMs: number;
  readonly toMs: number;
}

const greatestDivisor = (a: number, b: number): number => (b === 0 ? a : greatestDivisor(b, a % b));
const slotOf = (widthMs: number): string => `floor(${TIME_MS} / ${double(widthMs)})`;

/** An expression that rows share only if they are in one bin. Where bins are many and uneven, it cuts them in parts. */
export function binOf(width: BinWidth, timeZone: string | undefined, { fromMs, toMs }: RowSpan): string {
  if (timeZone === undefined && !width.binUnit) return slotOf(width.binMs);
  if (toMs < fromMs || (toMs - fromMs) / width.binMs > MAX_LISTED_EDGES)
    return slotOf(greatestDivisor(width.binUnit ? DAY_MS : width.binMs, timeZone ? ZONE_STEP_MS : 0));
  const edges = [binAround(fromMs, width, timeZone).endMs];
  for (let ms = edges[0] as number; ms <= toMs; edges.push(ms)) ms = binAround(ms, width, timeZone).endMs;
  return `width_bucket(CAST(${TIME_MS} AS double), CAST(json_parse('[${edges}]') AS array(double)))`;
}
