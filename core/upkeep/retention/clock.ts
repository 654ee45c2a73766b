/** Notices that the clock has leapt, because a clock that is years ahead would expire every archive at once. */
import fs from "node:fs";
import os from "node:os";
import * as z from "zod/mini";
import { unless } from "../../base/errors.ts";
import { DAY_MS } from "../../base/units.ts";
import { ARCHIVES } from "../../storage/archive/keys.ts";
import type { Store } from "../../storage/store/store.ts";

const LEAP_MS = 7 * DAY_MS;
const PAUSE_MS = DAY_MS;

export const clockReadingSchema = z.object({
  wallMs: z.number(),
  /** Within one boot, the uptime tells how much time has really passed, whatever the wall clock did. */
  boot: z.optional(z.object({ id: z.string(), uptimeMs: z.number() })),
});

type ClockReading = z.output<typeof clockReadingSchema>;

/** A leap that keeps retention from running. */
export interface ClockPause {
  /** The last reading that was believed. */
  readonly trusted: ClockReading;
  /** The first reading after the leap. */
  readonly leap: ClockReading;
  readonly untilMs: number;
}

export function readClock(wallMs: number): ClockReading {
  const id = unless(["ENOENT", "EACCES"], () => fs.readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim());
  return { wallMs, boot: id ? { id, uptimeMs: Math.round(os.uptime() * 1000) } : undefined };
}

function hasLeapt(from: ClockReading, to: ClockReading): boolean {
  const wallMs = to.wallMs - from.wallMs;
  if (from.boot && from.boot.id === to.boot?.id) {
    return Math.abs(wallMs - (to.boot.uptimeMs - from.boot.uptimeMs)) > LEAP_MS;
  }
  // A reading is saved only once a day, so the last run may have been up to a day after `from`.
  return wallMs > LEAP_MS + DAY_MS || wallMs < -LEAP_MS;
}

/** Undefined if the clock can be believed. `leap` is the leap that an earlier run recorded, if any. */
function findClockPause(
  trusted: ClockReading,
  leap: ClockReading | undefined,
  now: ClockReading,
): ClockPause | undefined {
  // The return from a leap into the past is itself a leap forward, which ages whatever was archived meanwhile.
  const wasInPast = leap !== undefined && leap.wallMs < trusted.wallMs - LEAP_MS;
  if (!hasLeapt(trusted, now) && !wasInPast) return undefined;
  if (!leap || hasLeapt(leap, now)) {
    return {
      trusted: wasInPast && now.wallMs > leap.wallMs ? leap : trusted,
      leap: now,
      untilMs: now.wallMs + PAUSE_MS,
    };
  }
  const untilMs = leap.wallMs + PAUSE_MS;
  return now.wallMs < untilMs ? { trusted, leap, untilMs } : undefined;
}

/**
 * Stands in for the last run's reading before retention has ever run: the time at which an archive last arrived.
 * Arrivals of the last day do not count, because they may have been dated by the clock that is in doubt.
 */
async function lastArrivalReading(store: Store, now: ClockReading): Promise<ClockReading> {
  let lastMs = -Infinity;
  for await (const { modifiedMs } of store.list(ARCHIVES)) {
    if (modifiedMs < now.wallMs - PAUSE_MS) lastMs = Math.max(lastMs, modifiedMs);
  }
  return Number.isFinite(lastMs) ? { wallMs: lastMs } : now;
}

export function startOfDay(ms: number): number {
  return ms - (ms % DAY_MS);
}

/** What retention's state file records about the clock. */
interface RecordedClock {
  readonly ranOnMs: number;
  readonly clock?: ClockReading | undefined;
  readonly leap?: ClockReading | undefined;
}

/** Undefined if this machine's clock can be believed, going by the last run. */
export async function checkClock(
  store: Store,
  state: RecordedClock | undefined,
  nowMs: number,
): Promise<ClockPause | undefined> {
  const now = readClock(nowMs);
  if (!state) return findClockPause(await lastArrivalReading(store, now), undefined, now);
  const { clock, ranOnMs, leap } = state;
  return findClockPause(clock && startOfDay(clock.wallMs) === ranOnMs ? clock : { wallMs: ranOnMs }, leap, now);
}
