/** Cuts time into bins that follow the clock and the calendar of a zone. An undefined zone is UTC. */
import { DAY_MS, MONTH_MS, readDuration, WEEK_MS } from "../../base/units.ts";
import { zoneNamed, zoneOffsetMs } from "./zone.ts";

export interface BinWidth {
  /** For months, their average length. */
  readonly binMs: number;
  /** Weeks start on Monday, and months on their first day. Other bins are counted from 1 January 1970. */
  readonly binUnit?: "week" | "month" | undefined;
}

/** From `startMs` up to `endMs`, where the next bin starts. */
export interface TimeBin {
  readonly startMs: number;
  readonly endMs: number;
}

const FIRST_MONDAY_MS = 4 * DAY_MS;
/** A wider bin could start or end outside the dates that can be written. */
const MAX_BIN_MS = 12_000 * MONTH_MS;

/** Reads `5m`, `1h30m`, `1w`, `3mo` or `1y`. Undefined for other text, and for under 1 ms or over 1,000 years. */
export function parseBinWidth(text: string): BinWidth | undefined {
  const { ms = 0, unitMs = 0 } = readDuration(text) ?? {};
  const binMs = Math.round(ms);
  if (binMs < 1 || binMs > MAX_BIN_MS) return undefined;
  if (unitMs >= MONTH_MS && binMs % MONTH_MS === 0) return { binMs, binUnit: "month" };
  return unitMs === WEEK_MS && binMs % WEEK_MS === 0 ? { binMs, binUnit: "week" } : { binMs };
}

/** The bin around a time on a clock that never changes. */
function wallBin(wallMs: number, { binMs, binUnit }: BinWidth): TimeBin {
  if (binUnit === "month") {
    const date = new Date(wallMs);
    const months = binMs / MONTH_MS;
    const first = Math.floor((date.getUTCFullYear() * 12 + date.getUTCMonth()) / months) * months;
    const startOf = (month: number): number => new Date(0).setUTCFullYear(0, month);
    return { startMs: startOf(first), endMs: startOf(first + months) };
  }
  const originMs = binUnit === "week" ? FIRST_MONDAY_MS : 0;
  const startMs = originMs + Math.floor((wallMs - originMs) / binMs) * binMs;
  return { startMs, endMs: startMs + binMs };
}

/** The instant at which a zone's clocks change, between two instants that have different offsets. */
function clockChangeMs(fromMs: number, toMs: number, timeZone: string): number {
  let before = fromMs;
  let after = toMs;
  while (after - before > 1) {
    const middle = Math.floor((before + after) / 2);
    if (zoneOffsetMs(timeZone, middle) === zoneOffsetMs(timeZone, before)) before = middle;
    else after = middle;
  }
  return after;
}

/** A bin starts whenever the clock shows the start of one, or jumps over it. So an hour that is repeated is two bins. */
function clockBin(ms: number, width: BinWidth, timeZone: string): TimeBin {
  const offsetAt = (atMs: number): number => zoneOffsetMs(timeZone, atMs);
  const unchangedBin = (atMs: number): TimeBin => {
    const { startMs, endMs } = wallBin(atMs + offsetAt(atMs), width);
    return { startMs: startMs - offsetAt(atMs), endMs: endMs - offsetAt(atMs) };
  };
  const startsBin = (changeMs: number): boolean =>
    unchangedBin(changeMs).startMs >= changeMs - Math.max(offsetAt(changeMs) - offsetAt(changeMs - 1), 0);
  const startFrom = (atMs: number): number => {
    const { startMs } = unchangedBin(atMs);
    if (offsetAt(startMs) === offsetAt(atMs)) return startMs;
    const changeMs = clockChangeMs(startMs, atMs, timeZone);
    return startsBin(changeMs) ? changeMs : startFrom(changeMs - 1);
  };
  const endFrom = (atMs: number): number => {
    const { endMs } = unchangedBin(atMs);
    if (offsetAt(endMs) === offsetAt(atMs)) return endMs;
    const changeMs = clockChangeMs(atMs, endMs, timeZone);
    return startsBin(changeMs) ? changeMs : endFrom(changeMs);
  };
  return { startMs: startFrom(ms), endMs: endFrom(ms) };
}

/** The bin that an instant is in. A day starts at the zone's midnight, and may have 23 or 25 hours. */
export function binAround(ms: number, width: BinWidth, timeZone?: string): TimeBin {
  if (timeZone === undefined) return wallBin(ms, width);
  if (!width.binUnit && width.binMs % DAY_MS !== 0) return clockBin(ms, width, timeZone);
  const instantOf = zoneNamed(timeZone);
  const wall = wallBin(ms + zoneOffsetMs(timeZone, ms), width);
  const startMs = instantOf(wall.startMs);
  const endMs = instantOf(wall.endMs);
  // Where the clocks went back across midnight, the minutes that were repeated belong to the day that had begun.
  return ms < endMs ? { startMs, endMs } : { startMs: endMs, endMs: instantOf(wallBin(wall.endMs, width).endMs) };
}
