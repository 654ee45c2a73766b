/** A layout is a regular expression with strftime's directives in it. Its own groups must not capture. */
import { DAY_MS, HOUR_MS } from "../units.ts";
import { clockMs, dayMs, epochMs, fractionMs, integer, latestDayMs, monthNumber } from "./calendar.ts";
import { statedOffsetMs, ZONE_PATTERN, type Zone } from "./zone.ts";

/** What a stamp may leave unsaid. */
export interface Circumstances {
  readonly zone: Zone;
  readonly lastWriteMs: number;
}

/** The time of the stamp at an offset of a text; NaN when there is none. */
export type StampReader = (text: string, at: number) => number;

/** A stamp with no year can be a little later than the last write, when a zone or a clock is wrong. */
const FUTURE_SLACK_MS = 2 * DAY_MS;

const PATTERNS = {
  Y: String.raw`\d{4}`,
  y: String.raw`\d\d`,
  m: String.raw`\d\d?`,
  b: "[A-Za-z]{3,9}",
  d: String.raw`\d\d?`,
  a: "[A-Za-z]{3,9}",
  H: String.raw`\d\d?`,
  p: "[AaPp][Mm]",
  M: String.raw`\d\d`,
  S: String.raw`\d\d`,
  f: String.raw`\d{1,12}`,
  z: ZONE_PATTERN,
  s: String.raw`\d{1,19}(?:\.\d{1,18})?(?:[eE]\+?\d\d?)?`,
} as const;

type Directive = keyof typeof PATTERNS;

export function isDirective(letter: string): letter is Directive {
  return Object.hasOwn(PATTERNS, letter);
}

/** Remembers its last answer, as one line mostly has the day and the zone of the line before. */
function lastRemembered<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  let last: { key: Key; value: Value } | undefined;
  return (key) => {
    if (last?.key !== key) last = { key, value: compute(key) };
    return last.value;
  };
}

function compile(layout: string): { pattern: RegExp; group: Record<Directive, number> } {
  const order: string[] = [""];
  const source = layout.replace(/%(.)/g, (whole, letter: string) => {
    if (!isDirective(letter)) throw new RangeError(`a layout cannot have ${whole}`);
    order.push(letter);
    return `(${PATTERNS[letter]})`;
  });
  // An absent directive gets the number of a last group that never matches.
  const groups = Object.keys(PATTERNS).map((letter) => [
    letter,
    order.includes(letter) ? order.indexOf(letter) : order.length,
  ]);
  return { pattern: new RegExp(`${source}(){0}`, "y"), group: Object.fromEntries(groups) };
}

export function layoutReader(layout: string, { zone, lastWriteMs }: Circumstances): StampReader {
  const { pattern, group } = compile(layout);
  const offsetOf = lastRemembered(statedOffsetMs);
  const monthOf = lastRemembered(monthNumber);
  const startOf = lastRemembered((date: number) => {
    const [year, month, day] = [Math.floor(date / 10_000), Math.floor(date / 100) % 100, date % 100];
    return year === 0 ? latestDayMs(month, day, lastWriteMs + FUTURE_SLACK_MS) : dayMs(year, month, day);
  });

  const dateOf = (found: RegExpExecArray): number => {
    const shortYear = found[group.y];
    const monthName = found[group.b];
    // As in POSIX, 69 is 1969 and 68 is 2068.
    const year = shortYear ? 1969 + ((integer(shortYear) + 31) % 100) : integer(found[group.Y] ?? "");
    const month = monthName ? monthOf(monthName) : integer(found[group.m] ?? "");
    return startOf(year * 10_000 + month * 100 + integer(found[group.d] ?? ""));
  };
  const clockOf = (found: RegExpExecArray): number => {
    const half = found[group.p];
    const hour = integer(found[group.H] ?? "");
    const ms = clockMs(half ? hour % 12 : hour, integer(found[group.M] ?? ""), integer(found[group.S] ?? ""));
    return ms + fractionMs(found[group.f] ?? "") + (half && /p/i.test(half) ? 12 * HOUR_MS : 0);
  };

  return (text, at) => {
    pattern.lastIndex = at;
    const found = pattern.exec(text);
    if (!found) return Number.NaN;
    const epoch = found[group.s];
    if (epoch) return epochMs(epoch);
    const wallMs = dateOf(found) + clockOf(found);
    if (Number.isNaN(wallMs)) return wallMs;
    const offset = offsetOf(found[group.z] ?? "");
    return offset === undefined ? zone(wallMs) : wallMs - offset;
  };
}
