/** Finds everything in a line that could be a stamp, and says how each is spelt. */
import { fromBytes } from "../../base/text.ts";
import { CJK_HALF_DAY } from "./layout.ts";
import { monthNumber } from "./month-names.ts";
import { ZONE_PATTERN } from "./stated-zone.ts";

const raw = String.raw;

/** Something that looks like a stamp. */
export interface Spotted {
  readonly start: number;
  readonly end: number;
  /**
   * The stamp's spellings, in the directives of `time_format`. There are several when the order of day, month and year
   * is ambiguous.
   */
  readonly spellings: readonly string[];
  /** True when ids, sizes or versions can look the same. */
  readonly isBareNumber: boolean;
}

/** `<x>` in a shape is a field. 1, 2 and 3 are date fields in an unknown order. A `skip` group is left out. */
const FIELDS: Readonly<Record<string, string>> = {
  Y: raw`(?:19[7-9]|20\d)\d`,
  y: raw`\d\d`,
  m: "1[0-2]|0?[1-9]",
  b: raw`[A-Za-z\x80-\xff]{3,18}`,
  d: raw`3[01]|[12]\d|0?[1-9]`,
  a: "(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6}",
  H: raw`2[0-3]|[01]?\d`,
  M: raw`[0-5]\d|(?<=:)\d(?=:\d)`,
  S: raw`[0-5]\d|60|(?<=:)\d`,
  p: CJK_HALF_DAY,
  z: ZONE_PATTERN,
  s: raw`[12]\d{9}(?:\d{3}){0,3}(?:\.\d{1,9})?|[12]\.\d{6,18}e\+09`,
  1: raw`\d\d?`,
  2: raw`\d\d?`,
  3: raw`\d\d`,
};

const SEPARATOR = raw`(?:[^\w%\x80-\xff]|_|, | ?[\x80-\xff]{3} ?|\. )`;
const NAME_SEPARATOR = raw`(?:[^\w%\x80-\xff]{0,3}|_| de | of )`;
const DAY = "<d>(?<skip>st|nd|rd|th)?";
/** A month name starts a word, or follows the `m` that ends a colour code. */
const MONTH = raw`(?:(?<![A-Za-z\x80-\xff])|(?<=\[[\d;]{0,12}m))<b>(?<skip>\.(?= ))?`;
/** Between the date and the clock: punctuation, colour codes, and at most one short word, such as `T`, `at` or `time=`. */
const GAP = raw`(?=\D)(?:\x1b\[[\d;]{0,12}m|[^A-Za-z\d%]){0,6}(?:(?:<a>|[A-Za-z]{1,4})[^A-Za-z\d%]{0,4})?`;
/** In CSV, the digits after a comma may start the next column's date. */
const FRACTION = raw`(?<skip>[.,:]\d{1,12}(?!\d|[-/.]\d\d?[-/.]\d))?`;
const HALF_DAY = raw`(?<skip>(?: |\xe2\x80\xaf)?[AaPp]\.?[Mm](?![A-Za-z])\.?)?`;
const COLON_CLOCK = raw`<H>:<M>(?::<S>${FRACTION})?(?!\d)`;
const FULL_CLOCK = raw`<H>:<M>:<S>${FRACTION}(?!\d)`;
const COMPACT_CLOCK = raw`(?=\d{6}(?:\d{3}){0,2}(?!\d))<H><M><S>`;
const OTHER_CLOCK = raw`<H>(?:[-._/h ]|[\x80-\xff]{3} ?)<M>(?:[-._/m ]|[\x80-\xff]{3} ?)<S>(?!\d)`;
const ANY_CLOCK = `(?:${COLON_CLOCK}|${COMPACT_CLOCK}|${OTHER_CLOCK})`;
const ZONE_BEFORE_YEAR = `(?<skip>${ZONE_PATTERN}| [A-Z]{2,5})?`;
/** Keeps a date of short numbers from starting in the middle of an address or a version. */
const NOT_IN_NUMBER = raw`(?<!\d[-./])`;

const LONG_DATES = [
  `<Y>${SEPARATOR}<1>${SEPARATOR}<2>`,
  `<1>${SEPARATOR}<2>${SEPARATOR}<Y>`,
  `${DAY}${NAME_SEPARATOR}${MONTH}${NAME_SEPARATOR}<Y>`,
  `${MONTH}${NAME_SEPARATOR}${DAY}${NAME_SEPARATOR}<Y>`,
  `<Y>${NAME_SEPARATOR}${MONTH}${NAME_SEPARATOR}${DAY}`,
].join("|");
const SHORT_DATES = [
  raw`${NOT_IN_NUMBER}<1>[-/._]<2>[-/._]<3>(?!\.\d)`,
  `<1>[-/._ ]?${MONTH}[-/._ ]?<3>`,
  `${MONTH}[-/._ ]${DAY}(?:[-/._]|,? )<y>`,
].join("|");
const NAMED_DAY = `(?:${MONTH}${NAME_SEPARATOR}${DAY}|${DAY}${NAME_SEPARATOR}${MONTH})`;

/** Where two shapes overlap in a line, the earlier row wins. */
const SHAPES = [
  raw`(?:${LONG_DATES})[^A-Za-z\d%]{0,16}<p> ?${COLON_CLOCK}`,
  `(?:${LONG_DATES})${GAP}${ANY_CLOCK}`,
  raw`(?=\d{8})(?:<Y><m><d>|<1><2><Y>)(?:${GAP}${ANY_CLOCK}|${COMPACT_CLOCK})`,
  `${NAMED_DAY},? +${COLON_CLOCK}${HALF_DAY}${ZONE_BEFORE_YEAR},? <Y>(?![\\w.:-])<z>?`,
  // In `Jul 15 06:04:17`, 06 is the hour and not a year.
  raw`(?:${SHORT_DATES})(?!:\d\d:\d\d(?!:\d))${GAP}(?:${COLON_CLOCK}|${COMPACT_CLOCK})`,
  raw`${NOT_IN_NUMBER}<1>[-/](?:<2>|${MONTH})[-/]<3>[ _T]<H>[-.]<M>[-.]<S>(?!\d)`,
  raw`${COLON_CLOCK}${HALF_DAY}${ZONE_BEFORE_YEAR}${GAP}(?:${LONG_DATES}|${SHORT_DATES})(?!\d)<z>?`,
  raw`(?=\d{6}\D)<y><m><d>[ T_-]{1,2}(?:${FULL_CLOCK}|${COMPACT_CLOCK})`,
  raw`(?:${NAMED_DAY}|<m>[\x80-\xff]{3} {0,2}<d>)${GAP}${FULL_CLOCK}`,
  raw`(?=\d{4}/)<m><d>/${COMPACT_CLOCK}`,
  raw`${NOT_IN_NUMBER}(?:<1>/<2>|(?=\d\d.\d\d)<1>[-.]<2>|(?=\d{4})<m><d>)(?:[-/_T@]|,? {1,2})${FULL_CLOCK}`,
  raw`(?<![A-Za-z_]|\w[-./])<s>(?![\w-]|\.\d)`,
];

/** The orders that the unknown fields of a shape can have, by what else the shape has. */
function ordersOf(spelling: string): string[] {
  if (!spelling.includes("%1")) return [""];
  if (spelling.includes("%b")) return ["d y", "y d"];
  if (spelling.includes("%3")) return ["dmy", "mdy", "ymd"];
  return /%Y.*%1/.test(spelling) ? ["md", "dm"] : ["dm", "md"];
}

let patterns: RegExp[] | undefined;

function compile(shape: string): RegExp {
  // Node 20 allows no two groups of one name, so each name gets a number.
  let count = 0;
  const source = shape.replace(/\(\?<skip>|<(\w)>/g, (_, field?: string) =>
    field ? `(?<f${field}_${count++}>${FIELDS[field]})` : `(?<skip_${count++}>`,
  );
  return new RegExp(raw`(?<!\d)${source}`, "gd");
}

/** The match with a directive in place of each field. Undefined when its month name is an ordinary word. */
function spellingOf(line: string, match: RegExpExecArray): string | undefined {
  let spelling = "";
  let at = match.index;
  for (const [name, span] of Object.entries(match.indices?.groups ?? {})) {
    if (!span) continue;
    if (name.startsWith("fb") && monthNumber(line.slice(...span)) === 0) return undefined;
    spelling += line.slice(at, span[0]) + (name.startsWith("skip") ? "" : `%${name[1]}`);
    at = span[1];
  }
  return fromBytes(Buffer.from(spelling.replace(/ +/g, " "), "latin1"));
}

/** Everything in a line that could be a stamp, from left to right. */
export function spotStamps(line: string): Spotted[] {
  patterns ??= SHAPES.map(compile);
  const spotted: Spotted[] = [];
  for (const pattern of patterns) {
    pattern.lastIndex = 0;
    for (let match = pattern.exec(line); match; match = pattern.exec(line)) {
      const start = match.index;
      const end = pattern.lastIndex;
      const spelling = spotted.some((other) => start < other.end && end > other.start) ? "" : spellingOf(line, match);
      if (!spelling) {
        pattern.lastIndex = start + 1;
        continue;
      }
      const spellings = ordersOf(spelling).map((order) =>
        spelling.replace(/%([123])/g, (_, field: string) => `%${order[Number(field) - 1]}`),
      );
      spotted.push({ start, end, spellings, isBareNumber: !/%H:|%b|%Y[^%]+%1|%2[^%]+%Y|%dT/.test(spelling) });
    }
  }
  return spotted.sort((a, b) => a.start - b.start);
}
