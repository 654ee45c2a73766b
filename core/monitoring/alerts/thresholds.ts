import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../base/units.ts";
import type { Settings } from "../../settings/schema.ts";

type Given = Omit<NonNullable<Settings["alert_rules"]>, "content">;

/** The `alert_rules` settings with their defaults. Times are in milliseconds and sizes in bytes. */
export type Thresholds = { readonly [Key in keyof Given]-?: NonNullable<Given[Key]> };

const DEFAULTS: Thresholds = {
  disable: [],
  remind_every: 12 * HOUR_MS,
  disk_warning: 80,
  disk_critical: 90,
  stalled_after: HOUR_MS,
  // Long enough for two hourly heartbeats to be lost.
  silent_after: 3 * HOUR_MS,
  gap_after: HOUR_MS,
  notary_after: 6 * HOUR_MS,
  // A whole week, plus two days in case learning began on a weekend.
  learn_for: 9 * DAY_MS,
  growth_factor: 10,
  growth_min: 50_000_000,
  quiet_after: 3 * HOUR_MS,
  busy_min: 1_000_000,
  error_factor: 5,
  error_min: 100,
};

/** How often a host sends a report when nothing happens. `liveMs` is its interval for live lines, if it has one. */
export function heartbeatMs(liveMs: number | undefined): number {
  return liveMs ? Math.min(Math.max(3 * liveMs, 15 * MINUTE_MS), HOUR_MS) : HOUR_MS;
}

/** A host with live lines reports more often, so its silence shows sooner, unless the user has chosen a time. */
export function silentAfterMs({ silent_after }: Thresholds, liveMs: number | undefined): number {
  if (!liveMs || silent_after !== DEFAULTS.silent_after) return silent_after;
  return Math.min(2 * heartbeatMs(liveMs) + 5 * MINUTE_MS, silent_after);
}

export function thresholdsOf(given: Settings["alert_rules"]): Thresholds {
  return Object.assign({}, DEFAULTS, given);
}
