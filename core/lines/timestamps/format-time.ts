/** Writes instants in the zone that the reader chose. An undefined zone is UTC. */
import { MINUTE_MS } from "../../base/units.ts";
import { zoneOffsetMs } from "./zone.ts";

/** ISO 8601 with milliseconds, and `Z` or the zone's offset. */
export function formatTime(ms: number, timeZone?: string): string {
  const minutes = timeZone === undefined ? 0 : Math.round(zoneOffsetMs(timeZone, ms) / MINUTE_MS);
  const wall = new Date(ms + minutes * MINUTE_MS).toISOString();
  if (minutes === 0) return wall;
  const offset = new Date(Math.abs(minutes) * MINUTE_MS).toISOString().slice(11, 16);
  return `${wall.slice(0, -1)}${minutes < 0 ? "-" : "+"}${offset}`;
}
