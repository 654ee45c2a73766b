/** Finds the day in an object's key. The stored records are filed by that day, so a key's day must never change. */
import { DAY_MS } from "../../base/units.ts";

export interface KeyDate {
  /** Such as `2026-03-01`. */
  readonly day: string;
  /** The key up to its date. Keys that share this are listed in the order of their days. */
  readonly series: string;
  /** The key after its date. */
  readonly rest: string;
  /** The text that sorts just before the keys of a day in this series. */
  startOf(day: string): string;
}

/** `2026/03/01`, `2026-03-01`, `20260301`, `2026030110` and `2026/month=03/day=01`. */
const DATE = /(?<!\d)(20\d\d)(\/month=|[-/_.]?)(0[1-9]|1[0-2])(\/day=|[-/_.]?)([0-2]\d|3[01])(?=(?:\d\d)?(?!\d))/g;
/** Vector starts a name with the seconds since 1970. */
const SECONDS = /^1\d{9}(?!\d)/;

export const dayOf = (ms: number): string => new Date(Math.floor(ms / DAY_MS) * DAY_MS).toISOString().slice(0, 10);

export const folderOf = (key: string): string => key.slice(0, key.lastIndexOf("/") + 1);

/** The last date among the folders counts, and otherwise the first in the name. */
export function dateInKey(key: string): KeyDate | undefined {
  const folder = folderOf(key);
  const dates = [...key.matchAll(DATE)];
  const found = dates.findLast(({ index }) => index < folder.length) ?? dates[0];
  if (found) {
    const [text, year, beforeMonth, month, beforeDay, day] = found;
    const series = key.slice(0, found.index);
    const startOf = (other: string): string =>
      `${series}${other.slice(0, 4)}${beforeMonth}${other.slice(5, 7)}${beforeDay}${other.slice(8)}`;
    return { day: `${year}-${month}-${day}`, series, rest: key.slice(found.index + text.length), startOf };
  }
  const [seconds] = SECONDS.exec(key.slice(folder.length)) ?? [];
  if (!seconds) return undefined;
  const startOf = (other: string): string => `${folder}${Date.parse(other) / 1000}`;
  return {
    day: dayOf(Number(seconds) * 1000),
    series: folder,
    rest: key.slice(folder.length + seconds.length),
    startOf,
  };
}
