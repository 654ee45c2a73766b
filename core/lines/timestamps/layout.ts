/** A layout is a regular expression with strftime's directives in it. Its own groups must not capture. */
import { DAY_MS } from "../../base/units.ts";
import { clockMs, dayMs, epochMs, fractionMs, latestDayMs, parseDigits } from "./calendar.ts";
import { MinuteCache } from "./minute-cache.ts";
import { monthNumber } from "./month-names.ts";
import { ZONE_PATTERN } from "./stated-zone.ts";
import type { Zone } from "./zone.ts";

/** Supplies the zone and the year for stamps that lack them. */
export interface StampContext {
  readonly zone: Zone;
  readonly lastWriteMs: number;
}

/** The time of the stamp at an offset of a text; NaN when there is none. */
export type StampReader = (text: string, at: number) => number;

/** A stamp can be a little later than the last write, when a zone or a clock is wrong. */
export const FUTURE_SLACK_MS: number = 2 * DAY_MS;
const BUSY_GAP_MS = 5000;

const asBytes = (text: string): string => Buffer.from(text).toString("latin1");
/** Chinese, Japanese and Korean have words for AM and PM, which stand before the clock. */
const CJK_AM = asBytes("上午|午前|오전");
const CJK_PM = asBytes("下午|午後|오후");
export const CJK_HALF_DAY: string = `${CJK_AM}|${CJK_PM}`;
const PM = new RegExp(`^[Pp]|${CJK_PM}`);

/** A comma that may start a fraction. In CSV, the digits after a comma may be the next column's date or address. */
export const DECIMAL_COMMA: string = String.raw`,(?!\d{1,4}[-/.]\d{1,3}[-/.]\d)`;

const PATTERNS = {
  Y: String.raw`\d{4}`,
  y: String.raw`\d\d`,
  m: String.raw`\d\d?`,
  b: String.raw`[A-Za-z\x80-\xff]{3,18}\.?`,
  d: String.raw`\d\d?`,
  a: "[A-Za-z]{3,9}",
  H: String.raw`\d\d?`,
  p: String.raw`[AaPp]\.?[Mm]\.?|${CJK_HALF_DAY}`,
  M: String.raw`\d\d|(?<=:)\d(?=:\d)`,
  S: String.raw`\d\d|(?<=:)\d(?!\d)`,
  f: String.raw`\d{1,12}`,
  z: ZONE_PATTERN,
  s: String.raw`\d{1,19}(?:\.\d{1,18})?(?:[eE]\+?\d\d?)?`,
} as const;

type Directive = keyof typeof PATTERNS;

export function isDirective(letter: string): letter is Directive {
  return Object.hasOwn(PATTERNS, letter);
}

/** A stamp's parts as they are written. */
type StampParts = Partial<Record<Directive, string>>;

function wallMsOf(
  { Y, y, m = "", b, d = "", H = "", p, M = "", S = "", f = "" }: StampParts,
  lastWriteMs: number,
): number {
  // As in POSIX, 69 is 1969 and 68 is 2068.
  const year = y ? 1969 + ((parseDigits(y) + 31) % 100) : Y && parseDigits(Y);
  const month = b ? monthNumber(b) : parseDigits(m);
  const day = parseDigits(d);
  const startMs =
    typeof year === "number" ? dayMs(year, month, day) : latestDayMs(month, day, lastWriteMs + FUTURE_SLACK_MS);
  const hour = p && parseDigits(H) <= 12 ? (parseDigits(H) % 12) + (PM.test(p) ? 12 : 0) : parseDigits(H);
  return startMs + clockMs(hour, parseDigits(M), parseDigits(S)) + fractionMs(f);
}

function timeOf(parts: StampParts, { zone, lastWriteMs }: StampContext): number {
  if (parts.s) return epochMs(parts.s);
  const wallMs = wallMsOf(parts, lastWriteMs);
  return Number.isNaN(wallMs) ? wallMs : zone(wallMs, parts.z);
}

function compile(
  layout: string,
  flags: string,
  opening: (letter: Directive) => string,
  patterns: Record<Directive, string> = PATTERNS,
): RegExp {
  const source = layout.replace(/%(.)/g, (whole, letter: string) => {
    if (!isDirective(letter)) throw new RangeError(`a layout cannot have ${whole}`);
    return `(${opening(letter)}${patterns[letter]})`;
  });
  return new RegExp(source, flags);
}

function cacheMinute(text: string, { indices }: RegExpExecArray, ms: number): MinuteCache | undefined {
  const { S: seconds, f: fraction } = indices?.groups ?? {};
  const [whole, ...parts] = (indices ?? []).filter((span) => span !== undefined);
  return whole && parts[0] && seconds && new MinuteCache(text, [parts[0][0], whole[1]], seconds, fraction, ms);
}

/** One layout's patterns: with any text for a zone, with no groups, with named groups, and with the groups' offsets. */
interface Patterns {
  readonly rough: RegExp;
  readonly plain: RegExp;
  readonly reader: RegExp;
  readonly withOffsets: RegExp;
}

function readerOf({ rough, plain, reader, withOffsets }: Patterns, context: StampContext): StampReader {
  let minute: MinuteCache | undefined;
  let lastMs = 0;
  let mayFit = false;
  return (text, at) => {
    // The pattern of zones takes milliseconds to compile, and most layouts that are tried fit no line even without it.
    if (!mayFit) {
      rough.lastIndex = at;
      mayFit = rough.test(text);
      if (!mayFit) return Number.NaN;
    }
    plain.lastIndex = at;
    if (!plain.test(text)) return Number.NaN;
    const knownMs = minute?.timeOf(text, plain.lastIndex) ?? Number.NaN;
    if (!Number.isNaN(knownMs)) return knownMs;
    reader.lastIndex = withOffsets.lastIndex = at;
    const parts: StampParts = reader.exec(text)?.groups ?? {};
    const ms = timeOf(parts, context);
    // Caching the minute costs another match, which pays off only when stamps are seconds apart.
    const found = parts.S && Math.abs(ms - lastMs) < BUSY_GAP_MS ? withOffsets.exec(text) : undefined;
    if (found) minute = cacheMinute(text, found, ms);
    lastMs = ms;
    return ms;
  };
}

/** Returns a factory of readers for a layout. The layout is compiled once, when the first reader is made. */
export function layoutReaders(layout: string): (context: StampContext) => StampReader {
  const named = (letter: Directive): string => `?<${letter}>`;
  let patterns: Patterns | undefined;
  return (context) => {
    patterns ??= {
      rough: compile(layout, "y", () => "?:", { ...PATTERNS, z: "[^]*?" }),
      plain: compile(layout, "y", () => "?:"),
      reader: compile(layout, "y", named),
      withOffsets: compile(layout, "yd", named),
    };
    return readerOf(patterns, context);
  };
}
