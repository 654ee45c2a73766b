/** Zones that are written as a POSIX rule, such as `CET-1CEST,M3.5.0,M10.5.0/3`. tzset(3) is the specification. */
import { DAY_MS, HOUR_MS } from "../../base/units.ts";

const NAME = "([A-Za-z]{3,}|<[A-Za-z0-9+-]{3,}>)";
const TIME = String.raw`([+-]?\d{1,3}(?::\d\d?){0,2})`;
const CHANGE = String.raw`,(J?\d{1,3}|M\d\d?\.[1-5]\.[0-6])(?:/${TIME})?`;
const RULE = new RegExp(`^${NAME}${TIME}(?:${NAME}${TIME}?(?:${CHANGE}${CHANGE})?)?$`);

export interface PosixZone {
  /** How far the zone is ahead of UTC at an instant. */
  offsetAt(ms: number): number;
  /** The offsets of the abbreviations that the rule defines. */
  readonly abbreviations: ReadonlyMap<string, number>;
}

function durationMs(text: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = text.replace(/^[+-]/, "").split(":").map(Number);
  return (text.startsWith("-") ? -1 : 1) * ((hours * 60 + minutes) * 60 + seconds) * 1000;
}

/** The start of the day that `Jn` (never counts February 29), `n` (from 0) or `Mmonth.week.weekday` names. */
function changeDayMs(day: string, year: number): number {
  if (day.startsWith("J")) {
    const number = Number(day.slice(1));
    return number < 60 ? Date.UTC(year, 0, number) : Date.UTC(year, 2, number - 59);
  }
  if (!day.startsWith("M")) return Date.UTC(year, 0, Number(day) + 1);
  const [month = 1, week = 1, weekday = 0] = day.slice(1).split(".").map(Number);
  const first = new Date(Date.UTC(year, month - 1));
  const ms = first.getTime() + (((weekday - first.getUTCDay() + 7) % 7) + 7 * (week - 1)) * DAY_MS;
  // Week 5 means the last such weekday of the month.
  return ms < Date.UTC(year, month) ? ms : ms - 7 * DAY_MS;
}

/** Undefined when the text is not a rule. A rule with summer time but no dates gets those of the US, as in libc. */
export function parsePosixZone(rule: string): PosixZone | undefined {
  const [, name, west, summerName, summerWest, ...changes] = RULE.exec(rule) ?? [];
  if (name === undefined || west === undefined) return undefined;
  const [startDay = "M3.2.0", startTime = "2", endDay = "M11.1.0", endTime = "2"] = changes;
  const standardMs = -durationMs(west);
  const abbreviations = new Map([[name, standardMs]]);
  if (summerName === undefined) return { abbreviations, offsetAt: () => standardMs };
  const summerMs = summerWest === undefined ? standardMs + HOUR_MS : -durationMs(summerWest);
  const offsetAt = (ms: number): number => {
    const year = new Date(ms + standardMs).getUTCFullYear();
    const startMs = changeDayMs(startDay, year) + durationMs(startTime) - standardMs;
    const endMs = changeDayMs(endDay, year) + durationMs(endTime) - summerMs;
    const isSummer = startMs < endMs ? ms >= startMs && ms < endMs : ms >= startMs || ms < endMs;
    return isSummer ? summerMs : standardMs;
  };
  return { abbreviations: abbreviations.set(summerName, summerMs), offsetAt };
}
