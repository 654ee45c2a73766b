/** The one grammar of sizes and lengths of time, for flags, settings, queries and the values in logs. */

const AMOUNT = String.raw`\d+(?:\.\d*)?|\.\d+`;
const SIZE = new RegExp(String.raw`^(${AMOUNT})\s*(?:([kmgt])(ib|b)?|b|bytes?)?$`);
const SIZE_UNITS = ["", "k", "m", "g", "t"];

/** Bytes from `50MB`, `1.5 GiB` or `100k`. `KB` is 1,000; `KiB` and, as in logrotate, a bare `k` are 1,024. */
export function parseSize(text: string): number | undefined {
  const match = SIZE.exec(text.trim().toLowerCase());
  if (!match) return undefined;
  const [, amount, unit = "", suffix] = match;
  const bytes = Math.round(Number(amount) * (suffix === "b" ? 1000 : 1024) ** SIZE_UNITS.indexOf(unit));
  return Number.isSafeInteger(bytes) ? bytes : undefined;
}

/** A rough size for people: `512 B`, `1.1 GB`. */
export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), SIZE_UNITS.length - 1);
  return power === 0
    ? `${Math.round(bytes)} B`
    : `${(bytes / 1000 ** power).toFixed(1)} ${SIZE_UNITS[power]?.toUpperCase()}B`;
}

/** A size that `parseSize` reads back unchanged, for a message that quotes a setting: `50MB`, `1.5GiB`. */
export function formatExactSize(bytes: number): string {
  const spellings = ["TB", "TiB", "GB", "GiB", "MB", "MiB", "KB", "KiB"]
    .map((unit) => ({ unit, amount: Number((bytes / (parseSize(`1${unit}`) ?? 1)).toFixed(2)) }))
    .filter(({ amount }) => amount >= 1)
    .map(({ amount, unit }) => `${amount}${unit}`);
  return spellings.find((text) => parseSize(text) === bytes) ?? `${bytes}B`;
}

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;
export const WEEK_MS = 7 * DAY_MS;
/** A year includes a quarter of a leap day, so `7y` is within hours of seven calendar years. */
const YEAR_MS = 365.25 * DAY_MS;
export const MONTH_MS = YEAR_MS / 12;

const TIME_UNITS: ReadonlyArray<readonly [names: string, ms: number]> = [
  ["ns nsec nanos nanosecond nanoseconds", 1e-6],
  ["us \u00b5s \u03bcs usec micros microsecond microseconds", 1e-3],
  ["ms msec millis millisecond milliseconds", 1],
  ["s sec secs second seconds", 1000],
  ["m min mins minute minutes", MINUTE_MS],
  ["h hr hrs hour hours", HOUR_MS],
  ["d day days", DAY_MS],
  ["w week weeks", WEEK_MS],
  ["mo month months", MONTH_MS],
  ["y year years", YEAR_MS],
];
const MS_OF_UNIT = new Map(TIME_UNITS.flatMap(([names, ms]) => names.split(" ").map((name) => [name, ms] as const)));
const DURATION_PART = new RegExp(String.raw`\s*(${AMOUNT})\s*([a-zA-Z\u00b5\u03bc]+)\s*`, "y");

export interface Duration {
  /** With the fraction of a millisecond. */
  readonly ms: number;
  /** The length of the smallest unit that was written. */
  readonly unitMs: number;
}

/** Reads `90s`, `1h30m`, `30 days` or `150µs`. A capital `M` could be minutes or months, and is refused. */
export function readDuration(text: string): Duration | undefined {
  let ms = 0;
  let unitMs = Infinity;
  DURATION_PART.lastIndex = 0;
  do {
    const [, amount, unit = ""] = DURATION_PART.exec(text) ?? [];
    const partUnitMs = unit === "M" ? undefined : MS_OF_UNIT.get(unit.toLowerCase());
    if (partUnitMs === undefined) return undefined;
    ms += Number(amount) * partUnitMs;
    unitMs = Math.min(unitMs, partUnitMs);
  } while (DURATION_PART.lastIndex < text.length);
  if (!Number.isFinite(ms)) return undefined;
  // Without rounding, 1.005s would be a little less than 1005ms.
  return { ms: Number.isInteger(ms) ? ms : Number(ms.toPrecision(15)), unitMs };
}

/** The whole milliseconds of a length of time. */
export function parseDuration(text: string): number | undefined {
  const duration = readDuration(text);
  return duration && Math.round(duration.ms);
}

/** A rough length of time for people: `45s`, `12m`, `3h`, `9d`. */
export function formatDuration(ms: number): string {
  if (ms < 2 * MINUTE_MS) return `${Math.round(ms / 1000)}s`;
  if (ms < 2 * HOUR_MS) return `${Math.round(ms / MINUTE_MS)}m`;
  return ms < 2 * DAY_MS ? `${Math.round(ms / HOUR_MS)}h` : `${Math.round(ms / DAY_MS)}d`;
}

/** A length of time that `parseDuration` reads back unchanged, for a message that quotes a setting: `250ms`, `2h30m`. */
export function formatExactDuration(ms: number): string {
  let left = Math.round(ms);
  let text = "";
  for (const unit of left < 2 * DAY_MS ? ["h", "m", "s", "ms"] : ["d", "h", "m", "s", "ms"]) {
    const unitMs = MS_OF_UNIT.get(unit) ?? 1;
    if (left >= unitMs) text += `${Math.floor(left / unitMs)}${unit}`;
    left %= unitMs;
  }
  return text || "0s";
}

/** `1 archive`, `3 archives`. */
export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
