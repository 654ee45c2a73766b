/** Chooses a format for the undated lines of a block. The table is tried first, and the general finder after it. */
import { MINUTE_MS } from "../../base/units.ts";
import { learntCandidates, namedCandidates, type StampCandidate, tableCandidates } from "./candidates.ts";
import { fitsNeighbours, isCredible, orderliness } from "./evidence.ts";
import type { TimeColumn } from "./file-head.ts";
import type { FormatSpec } from "./recipe.ts";
import type { StampSample } from "./sample.ts";
import type { TimeSettings } from "./stamps.ts";

/** The settings, and what the start of the file has shown. */
export interface FileSettings extends TimeSettings {
  readonly timeColumn?: TimeColumn | undefined;
  /** True when entries start with a stamped heading. A date inside any other line is then data. */
  readonly hasEntryHeadings?: boolean | undefined;
}

const CUSTOM = [{ name: "custom" }, { name: "custom-inside" }];
/** Finding stamps costs far more than reading them, so formats are learnt from this many lines of the sample. */
const MAX_EXAMPLES = 40;

/** The formats in the table that may stop before a PM, a zone or a year that follows the time of day. */
const SHORT_ROWS = new Set(["syslog", "month-first", "day-first", "apache-error", "redis", "mysql"]);
const MORE_AFTER_CLOCK = /:\d\d(?:[.,]\d+)?(?:[ \x80-\xff]{0,3}[AP]M| ?[ap]m| ?[A-Z]{3,5}\b|Z| 20\d\d\b| ?[+-]\d\d)/;

const countOf = ({ times }: StampCandidate): number => times.length;
const mostOf = (candidates: readonly StampCandidate[], measure = countOf): number =>
  Math.max(0, ...candidates.map(measure));
const distinctSeconds = ({ times }: StampCandidate): number => new Set(times.map((ms) => Math.floor(ms / 1000))).size;
const isInsideEntry = ({ standing, spec }: StampCandidate): boolean =>
  standing !== "start" || spec.name === "mysql-statement";

function examplesOf(lines: readonly string[]): string[] {
  // An odd stride does not fall in step with entries of two or four lines.
  const stride = Math.ceil(lines.length / MAX_EXAMPLES) | 1;
  return lines.filter((_, at) => at < 3 || at % stride === 0 || at === lines.length - 1);
}

/** Among candidates that read about equally many lines, the one that is most like an entry's own time. */
function best(candidates: readonly StampCandidate[]): StampCandidate | undefined {
  const common = candidates.filter((candidate) => countOf(candidate) >= 0.8 * mostOf(candidates));
  const mostDistinct = mostOf(common, distinctSeconds);
  const mostOrderly = mostOf(common, orderliness);
  const penalties = (candidate: StampCandidate): number[] => {
    const { spec, standing, position, isLoose } = candidate;
    const isTableRow = !spec.place && spec.key === undefined;
    // A date in a file name or in a payload stays the same, or jumps about, while the entries' own time moves on.
    const isOdd =
      !isTableRow && (distinctSeconds(candidate) < mostDistinct / 5 || orderliness(candidate) < mostOrderly - 0.1);
    const traits = [isOdd, spec.place !== undefined, standing === "quoted", isLoose];
    return [...traits.map(Number), position, -countOf(candidate)];
  };
  const ranked = common.map((candidate) => ({ candidate, penalties: penalties(candidate) }));
  ranked.sort((a, b) => a.penalties.map((value, at) => value - (b.penalties[at] ?? 0)).find(Boolean) ?? 0);
  return ranked[0]?.candidate;
}

/** The format that starts the first stamped line wins, unless it is rare: later stamps may be quoted in messages. */
function elect(candidates: readonly StampCandidate[]): StampCandidate | undefined {
  const firstOf = ({ lineTimes }: StampCandidate): number => lineTimes.findIndex((ms) => ms >= 0);
  const first = Math.min(...candidates.map(firstOf));
  const needed = Math.max(2, mostOf(candidates) / 10);
  const openers = candidates.filter(
    (one) => one.standing === "start" && one.spec.key === undefined && firstOf(one) === first && countOf(one) >= needed,
  );
  return best(openers) ?? best(candidates);
}

/**
 * A format from the table may stop before a PM, a zone or a year. If a learnt format reads more of the same stamp, it
 * replaces the table's format.
 */
function withFullerFormat(row: StampCandidate, lines: readonly string[], settings: TimeSettings): StampCandidate {
  if (!SHORT_ROWS.has(row.spec.name)) return row;
  const at = row.lineTimes.findIndex((ms) => ms >= 0);
  const example = lines.slice(at, at + 1);
  if (!example.some((line) => MORE_AFTER_CLOCK.test(line))) return row;
  const isFuller = ({ position, isBareNumber, orders, spec, times: [ms = 0] }: StampCandidate): boolean => {
    const gapMs = Math.abs(ms - (row.times[0] ?? 0));
    const isSameStamp = position === 0 && !isBareNumber && spec === orders[0] && gapMs % (15 * MINUTE_MS) < 1000;
    return isSameStamp && gapMs >= 1000;
  };
  if (!learntCandidates(example, example, settings).some(isFuller)) return row;
  const fuller = learntCandidates(example, lines, settings).filter(isFuller);
  return best(fuller.filter((candidate) => countOf(candidate) >= 0.5 * countOf(row))) ?? row;
}

/** The format of the column that a header names as the time. A stamp in the first column is found without this. */
function columnFormat(lines: readonly string[], settings: FileSettings): StampCandidate | undefined {
  const { delimiter, column } = settings.timeColumn ?? {};
  if (!column) return undefined;
  const isInColumn = ({ spec: { place } }: StampCandidate): boolean =>
    place !== undefined && "column" in place && place.delimiter === delimiter && place.column === column;
  const candidates = learntCandidates(examplesOf(lines), lines, settings).filter(isInColumn);
  return best(candidates.filter((candidate) => countOf(candidate) >= 0.5 * lines.length));
}

function choose(sample: StampSample, settings: FileSettings, accepts: typeof isCredible): StampCandidate | undefined {
  const lines = sample.lines.map(({ text }) => text);
  if (lines.length === 0) return undefined;
  const custom = settings.timeFormat ? elect(namedCandidates(CUSTOM, lines, settings)) : undefined;
  const isAccepted = (candidate: StampCandidate): boolean =>
    !(settings.hasEntryHeadings && isInsideEntry(candidate)) &&
    accepts(candidate, sample, Date.parse(settings.lastWrite));
  if (custom && (accepts === isCredible || isAccepted(custom))) return custom;
  const named = accepts === isCredible ? columnFormat(lines, settings) : undefined;
  if (named) return named;
  const rows = tableCandidates(lines, settings).filter(isAccepted);
  const learnt = mostOf(rows) >= 0.8 * lines.length ? [] : learntCandidates(examplesOf(lines), lines, settings);
  const winner = elect([...rows, ...learnt.filter(isAccepted)]);
  return winner && withFullerFormat(winner, lines, settings);
}

/** A file's first format, in each order of day, month and year that it could have. Empty when no format is found. */
export function firstFormat(sample: StampSample, settings: FileSettings): readonly FormatSpec[] {
  return choose(sample, settings, isCredible)?.orders ?? [];
}

/** A format for lines that the file's known formats do not read. The neighbours settle the order of day and month. */
export function furtherFormat(sample: StampSample, settings: FileSettings): FormatSpec | undefined {
  return choose(sample, settings, fitsNeighbours)?.spec;
}
