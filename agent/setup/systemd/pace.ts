import { MINUTE_MS } from "../../../core/base/units.ts";

export const USUAL_RUN_MINUTES = 5;

/** The minutes between the runs of a timer or a cron job: the usual five, or fewer if live lines need that. */
export function minutesBetweenRuns(liveMs: number | undefined): number {
  return Math.min(Math.max(Math.floor((liveMs || Infinity) / MINUTE_MS), 1), USUAL_RUN_MINUTES);
}
