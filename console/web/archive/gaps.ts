import type { StreamCalendar } from "../../server/api.ts";
import { DAY_MS } from "../shared/format.ts";

export const dayAfter = (day: string, days = 1): string =>
  new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10);

/** The runs of days with no archive between a stream's first day and its last, unless the next archive may have their lines. */
export function gapsOf({ days, openStarts }: StreamCalendar): [first: string, last: string][] {
  return days.flatMap(([day], at): [string, string][] => {
    const next = days[at + 1]?.[0];
    return next && next > dayAfter(day) && !openStarts.includes(next) ? [[dayAfter(day), dayAfter(next, -1)]] : [];
  });
}
