/** `dateformat`: the strftime fields that logrotate allows, in local time. Any other `%` is kept as written. */
import { escapeRegex } from "../../../../core/base/text.ts";
import { DAY_MS } from "../../../../core/base/units.ts";

interface Field {
  readonly digits: number;
  value(time: Date): number;
}

function dayOfYear(time: Date): number {
  return (Date.UTC(time.getFullYear(), time.getMonth(), time.getDate()) - Date.UTC(time.getFullYear(), 0, 0)) / DAY_MS;
}

const isoWeekday = (time: Date): number => time.getDay() || 7;

/** A week belongs to the year of its Thursday. */
function thursday(time: Date): Date {
  return new Date(time.getFullYear(), time.getMonth(), time.getDate() + 4 - isoWeekday(time), 12);
}

/** From the most significant to the least, which is how rotated files are put in order. */
const FIELDS: Readonly<Record<string, Field>> = {
  s: { digits: 10, value: (time) => Math.floor(time.getTime() / 1000) },
  Y: { digits: 4, value: (time) => time.getFullYear() },
  y: { digits: 2, value: (time) => time.getFullYear() % 100 },
  G: { digits: 4, value: (time) => thursday(time).getFullYear() },
  g: { digits: 2, value: (time) => thursday(time).getFullYear() % 100 },
  j: { digits: 3, value: dayOfYear },
  m: { digits: 2, value: (time) => time.getMonth() + 1 },
  d: { digits: 2, value: (time) => time.getDate() },
  V: { digits: 2, value: (time) => Math.ceil(dayOfYear(thursday(time)) / 7) },
  U: { digits: 2, value: (time) => Math.floor((dayOfYear(time) + 6 - time.getDay()) / 7) },
  W: { digits: 2, value: (time) => Math.floor((dayOfYear(time) + 7 - isoWeekday(time)) / 7) },
  u: { digits: 1, value: isoWeekday },
  w: { digits: 1, value: (time) => time.getDay() },
  H: { digits: 2, value: (time) => time.getHours() },
  M: { digits: 2, value: (time) => time.getMinutes() },
  S: { digits: 2, value: (time) => time.getSeconds() },
};
const LETTERS = Object.keys(FIELDS).join("");
const SPECIFIER = new RegExp(`%([${LETTERS}z])`);

function zoneOffset(time: Date): string {
  const minutes = Math.abs(time.getTimezoneOffset());
  const digits = String(Math.floor(minutes / 60) * 100 + (minutes % 60)).padStart(4, "0");
  return (time.getTimezoneOffset() > 0 ? "-" : "+") + digits;
}

/** Rewrites a format: its literal parts through `text`, and its % fields through `field`, which gets undefined for %z. */
function mapFormat(
  format: string,
  text: (part: string) => string,
  field: (field: Field | undefined) => string,
): string {
  return format
    .split(SPECIFIER)
    .map((part, index) => (index % 2 ? field(FIELDS[part]) : text(part)))
    .join("");
}

export function formatDate(format: string, time: Date): string {
  return mapFormat(format, String, (field) =>
    field ? String(field.value(time)).padStart(field.digits, "0") : zoneOffset(time),
  );
}

/** The glob that logrotate shows for a format. */
export function dateGlob(format: string): string {
  return mapFormat(format, String, (field) => (field ? "[0-9]".repeat(field.digits) : `[-+]${"[0-9]".repeat(4)}`));
}

/**
 * Gives a function that turns a suffix in this format into text that sorts by date, and gives undefined for any other
 * suffix.
 */
export function dateReader(format: string): (suffix: string) => string | undefined {
  const shape = new RegExp(
    `^${mapFormat(format, escapeRegex, (field) => (field ? `(\\d{${field.digits}})` : "([-+]\\d{4})"))}$`,
  );
  const letters = format.split(SPECIFIER).filter((_, index) => index % 2);
  return (suffix) => {
    const match = shape.exec(suffix);
    return match
      ? [...LETTERS].map((letter) => (letters.includes(letter) ? match[letters.indexOf(letter) + 1] : "")).join("")
      : undefined;
  };
}
