/** Turns the time that a stamp shows into an instant. */
import { knownTimeZone } from "../../base/time-zone.ts";
import { DAY_MS, MINUTE_MS } from "../../base/units.ts";
import { offsetMs } from "./calendar.ts";
import { parsePosixZone } from "./posix-zone.ts";
import { statedOffsetMs } from "./stated-zone.ts";

/** Gives the instant of a wall-clock time on a host. `stated` is the zone that the stamp names, if it names one. */
export type Zone = (wallMs: number, stated?: string) => number;

/** At `changeMs` the clocks went back by `shiftMs`, so they showed the same times just before and just after it. */
export interface ClockChange {
  readonly changeMs: number;
  readonly shiftMs: number;
}

/** Gives the instant of a wall-clock time that occurred twice: `earlierMs`, or `shiftMs` after it. */
export type RepeatedTimeChooser = (earlierMs: number, change: ClockChange) => number;

/** Gives how far a zone is ahead of UTC at an instant. */
type OffsetFinder = (ms: number) => number;

/** Zones change their offset only on a quarter of an hour, so one lookup serves for 15 minutes. */
const STEP_MS = 15 * MINUTE_MS;
const MAX_CACHED = 10_000;

/** Making an `Intl.DateTimeFormat` is slow, so archives share them. */
const finders = new Map<string, OffsetFinder | undefined>();

function cached<Key, Value>(cache: Map<Key, Value>, key: Key, compute: (key: Key) => Value): Value {
  if (!cache.has(key)) {
    if (cache.size >= MAX_CACHED) cache.clear();
    cache.set(key, compute(key));
  }
  return cache.get(key) as Value;
}

function ianaOffsets(timeZone: string): OffsetFinder {
  const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  return (ms) => offsetMs(/(?<=GMT)[+-]\d\d:\d\d/.exec(format.format(ms))?.[0] ?? "+00");
}

function loadOffsets(name: string): OffsetFinder | undefined {
  if (/^(Etc\/)?UTC$/.test(name)) return () => 0;
  const timeZone = knownTimeZone(name);
  const offsetAt = timeZone ? ianaOffsets(timeZone) : parsePosixZone(name)?.offsetAt;
  if (!offsetAt) return undefined;
  const offsets = new Map<number, number>();
  const offsetOfStep = (step: number): number => offsetAt(step * STEP_MS);
  return (ms) => cached(offsets, Math.floor(ms / STEP_MS), offsetOfStep);
}

function instantOf(wallMs: number, offsetAt: OffsetFinder, choose: RepeatedTimeChooser | undefined): number {
  const before = offsetAt(wallMs - DAY_MS);
  const after = offsetAt(wallMs + DAY_MS);
  const earlierMs = wallMs - before;
  if (before === after || offsetAt(wallMs - after) !== after) return earlierMs;
  if (offsetAt(earlierMs) !== before) return wallMs - after;
  let changeMs = Math.floor(earlierMs / STEP_MS) * STEP_MS;
  while (offsetAt(changeMs) === before) changeMs += STEP_MS;
  return choose?.(earlierMs, { changeMs, shiftMs: before - after }) ?? earlierMs;
}

/**
 * The zone of an IANA name or a POSIX rule, or UTC when the name is neither. The zone's data is loaded when a stamp
 * first needs it, which in most logs is never. Without `choose`, a time that occurred twice is the earlier instant.
 */
export function zoneNamed(name: string, choose?: RepeatedTimeChooser): Zone {
  const ownAbbreviations = parsePosixZone(name)?.abbreviations;
  return (wallMs, written) => {
    const stated = written?.trim();
    const offset = stated ? (ownAbbreviations?.get(stated) ?? statedOffsetMs(stated, name)) : undefined;
    if (offset !== undefined) return wallMs - offset;
    const offsetAt = (stated && cached(finders, stated, loadOffsets)) || cached(finders, name, loadOffsets);
    return offsetAt ? instantOf(wallMs, offsetAt, choose) : wallMs;
  };
}

/** How far a zone is ahead of UTC at an instant. The zone is named as for `zoneNamed`. */
export function zoneOffsetMs(name: string, ms: number): number {
  return cached(finders, name, loadOffsets)?.(ms) ?? 0;
}
