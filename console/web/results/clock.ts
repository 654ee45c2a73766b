/** Converts between instants and what a zone's clock shows. A time on the clock is counted as if the zone were UTC. */
import { DAY_MS, stamp } from "../shared/format.ts";

/** NaN for a year that does not have four digits. */
export const clockTimeOf = (ms: number, timeZone: string | undefined): number =>
  Date.parse(`${stamp(ms, timeZone).replace(" ", "T")}Z`);

/** A time that the clock shows twice is its first instant. A time that the clock skips is moved on by the jump. */
export function instantOf(clockMs: number, timeZone: string | undefined): number {
  const offsetAt = (ms: number): number => clockTimeOf(ms, timeZone) - ms || 0;
  const byOldOffset = clockMs - offsetAt(clockMs - DAY_MS);
  const byNewOffset = clockMs - offsetAt(clockMs + DAY_MS);
  return [byOldOffset, byNewOffset].find((ms) => clockTimeOf(ms, timeZone) === clockMs) ?? byOldOffset;
}
