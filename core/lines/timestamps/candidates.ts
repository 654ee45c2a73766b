/** Proposes formats for a sample of lines, from the table and from the lines themselves, and tries each on all. */
import { FORMATS, timeKeysIn } from "./formats.ts";
import { MAX_STAMP_OFFSET } from "./learnt-layout.ts";
import { isNamedOtherwise, placesAfter, type Standing, standingOf } from "./places.ts";
import type { FormatSpec } from "./recipe.ts";
import { spotStamps } from "./spellings.ts";
import { afterPreamble, formatReader, type TimeSettings } from "./stamps.ts";

/** Only the formats that are proposed most often get tested, which bounds the work on lines that are full of dates. */
const MAX_PROPOSALS = 24;
const MAX_STAMPS_PER_LINE = 6;
const JSON_ROWS = new Set(["journal", "json", "otlp"]);

interface Proposal {
  readonly spec: FormatSpec;
  /** The same stamp in every possible order of day, month and year, `spec` included. */
  readonly orders: readonly FormatSpec[];
  readonly standing: Standing;
  /** How many stamps stand before this one in its line. */
  readonly position: number;
  readonly isBareNumber: boolean;
  readonly isLoose: boolean;
}

export interface StampCandidate extends Proposal {
  /** For each line of the sample, its time in this format, or NaN. */
  readonly lineTimes: readonly number[];
  /** `lineTimes` without the NaNs. Never empty. */
  readonly times: readonly number[];
}

function tryProposal(proposal: Proposal, lines: readonly string[], settings: TimeSettings): StampCandidate[] {
  const read = formatReader(proposal.spec, settings);
  const lineTimes = read ? lines.map((line) => read(line)) : [];
  const times = lineTimes.filter((ms) => ms >= 0);
  return times.length > 0 ? [{ ...proposal, lineTimes, times }] : [];
}

/** Tries formats that have a name: rows of the table, or the user's `time_format`. */
export function namedCandidates(
  specs: readonly FormatSpec[],
  lines: readonly string[],
  settings: TimeSettings,
): StampCandidate[] {
  const traits = { standing: "start", position: 0, isBareNumber: false, isLoose: false } as const;
  return specs.flatMap((spec) => tryProposal({ ...traits, spec, orders: [spec] }, lines, settings));
}

/** The rows of the table that read some line. JSON and logfmt give one candidate for each key that holds a time. */
export function tableCandidates(lines: readonly string[], settings: TimeSettings): StampCandidate[] {
  // Skip rows that cannot match, because compiling a row's pattern costs more than dating a small archive.
  const isJson = lines.every((line) => line.startsWith('{"'));
  const candidates: StampCandidate[] = [];
  for (const { name } of FORMATS) {
    if (isJson && !JSON_ROWS.has(name)) continue;
    const specs = timeKeysIn(name, lines)?.map((key) => ({ name, key })) ?? [{ name }];
    candidates.push(...namedCandidates(specs, lines, settings));
    if (candidates.some(({ times, lineTimes: [firstMs = -1] }) => firstMs >= 0 && times.length >= 0.8 * lines.length))
      break;
  }
  return candidates;
}

function proposalsFor(wholeLine: string): Proposal[] {
  const start = afterPreamble(wholeLine);
  const line = wholeLine.slice(start, start + MAX_STAMP_OFFSET);
  const stamps = spotStamps(line).slice(0, MAX_STAMPS_PER_LINE);
  return stamps.flatMap(({ start, end, spellings, isBareNumber }, position) => {
    const prefix = line.slice(0, start);
    if (isNamedOtherwise(prefix, line.slice(end), isBareNumber)) return [];
    const { exact, loose } = placesAfter(prefix);
    const standing = standingOf(prefix);
    return [...exact, ...(isBareNumber ? [] : loose)].flatMap((place) => {
      const orders = spellings.map((layout) => ({ name: "learnt", layout, place }));
      return orders.map((spec) => ({ spec, orders, standing, position, isBareNumber, isLoose: loose.includes(place) }));
    });
  });
}

/** Learns formats from the lines in `examples`, and tries them on `lines`. */
export function learntCandidates(
  examples: readonly string[],
  lines: readonly string[],
  settings: TimeSettings,
): StampCandidate[] {
  const votes = new Map<string, { proposal: Proposal; count: number }>();
  for (const proposal of examples.flatMap(proposalsFor)) {
    const id = JSON.stringify(proposal.spec);
    const vote = votes.get(id) ?? { proposal, count: 0 };
    votes.set(id, { ...vote, count: vote.count + 1 });
  }
  const commonest = [...votes.values()].sort((a, b) => b.count - a.count).slice(0, MAX_PROPOSALS);
  return commonest.flatMap(({ proposal }) => tryProposal(proposal, lines, settings));
}
