/** Reads a time as a person types it, including the forms that journalctl takes. */
import { knownTimeZone } from "../../base/time-zone.ts";
import { DAY_MS, parseDuration } from "../../base/units.ts";
import { clockMs, dayMs, fractionMs, offsetMs } from "./calendar.ts";
import { parseStamp } from "./parse-stamp.ts";
import { zoneNamed, zoneOffsetMs } from "./zone.ts";

const raw = String.raw;
const DATE = raw`(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?<year>\d{4})[-/](?<month>\d\d?)(?:[-/](?<day>\d\d?))?`;
const CLOCK = raw`(?<hour>\d\d?)(?::(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?)?`;
const ZONE = raw`(?<utc>z|utc)|(?<offset>[+-]\d\d(?::?\d\d)?)|(?<zone>[a-z]+/[\w/+-]+)`;
/** A date, a time of day, or both. A time of day alone needs its minutes, so that a bare number is not taken for one. */
const TYPED = new RegExp(
  raw`^(?:(?:${DATE}|(?<word>today|yesterday|tomorrow))(?:t(?=\d)|\s+|$)|(?=\d\d?:))(?:${CLOCK})?\s*(?:${ZONE})?$`,
  "i",
);
const DAYS_FROM_TODAY: Readonly<Record<string, number>> = { yesterday: -1, today: 0, tomorrow: 1 };

/** How far from now `2h`, `-1h30m`, `2 hours ago`, `now-5m` or `+10min` is. NaN for other text. */
function offsetFromNow(text: string): number {
  const [, sign, length = "", word] = /^(?:now\s*)?([+-])?(.*?)(?:\s(ago|left))?$/is.exec(text) ?? [];
  const ms = parseDuration(length) ?? Number.NaN;
  return sign === "+" || word === "left" ? ms : -ms;
}

function typedTime(groups: Readonly<Record<string, string | undefined>>, nowMs: number, timeZone: string): number {
  const {
    year,
    month,
    day = 1,
    word = "today",
    hour = 0,
    minute = 0,
    second = 0,
    fraction = "",
    utc,
    offset,
    zone,
  } = groups;
  if (zone && !knownTimeZone(zone)) return Number.NaN;
  const ownZone = utc ? "UTC" : (zone ?? timeZone);
  const today = Math.floor((nowMs + (offset ? offsetMs(offset) : zoneOffsetMs(ownZone, nowMs))) / DAY_MS);
  const startMs = year
    ? dayMs(Math.max(+year, 1969), Number(month), +day)
    : (today + (DAYS_FROM_TODAY[word.toLowerCase()] ?? 0)) * DAY_MS;
  const wallMs = startMs + clockMs(+hour, +minute, +second) + fractionMs(fraction);
  return Number.isNaN(wallMs) || offset ? wallMs - offsetMs(offset ?? "") : zoneNamed(ownZone)(wallMs);
}

function momentOf(text: string, nowMs: number, timeZone: string): number {
  if (/^now$/i.test(text)) return nowMs;
  if (/^@\d{1,11}(\.\d+)?$/.test(text)) return Math.round(Number(text.slice(1)) * 1000);
  const fromNowMs = offsetFromNow(text);
  if (!Number.isNaN(fromNowMs)) return nowMs + fromNowMs;
  const groups = TYPED.exec(text)?.groups;
  if (groups) return typedTime(groups, nowMs, timeZone);
  const [pastedMs = Number.NaN, otherMs] = parseStamp(text.replace(/^@(?=\d+$)/, ""), nowMs, timeZone);
  return otherMs === undefined ? pastedMs : Number.NaN;
}

/** A date, a time of day, an age such as `2h`, or a stamp from a log. It is in `timeZone` unless it names a zone. */
export function parseMoment(given: string, nowMs: number, timeZone = "UTC"): number | undefined {
  const ms = momentOf(given.trim(), nowMs, timeZone);
  return Number.isNaN(ms) ? undefined : ms;
}
