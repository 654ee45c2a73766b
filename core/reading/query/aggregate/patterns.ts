/** `patterns`: groups lines into templates, and compares their counts with a baseline. */

import { compareText } from "../../../base/text.ts";
import { type Fields, OverlaidFields, textOf, type Value } from "../../../lines/fields/values.ts";
import { maskerFor, patternFilter } from "../patterns/like.ts";
import { PATTERN_FIELD } from "../patterns/line-pattern.ts";
import { OTHER_LINES, overflowRules } from "../patterns/overflow.ts";
import { patternRows } from "../patterns/rows.ts";
import { RuleList } from "../patterns/rules.ts";
import type { AggregateSettings, Aggregator, Table } from "./aggregator.ts";

const MAX_PATTERNS = 20_000;
const MAX_EXAMPLE_LENGTH = 2000;
/** A count has changed if it differs by this factor, and by more than chance would explain. */
const CHANGE_FACTOR = 1.5;
const CHANGES = ["new", "grown", "same", "shrunk", "gone"] as const;

interface PatternTally {
  count: number;
  baseline: number;
  example: string;
}

type PatternTallies = Map<string, PatternTally>;

/** The example is the lowest text of the range that was asked about, or of the baseline if that range has none. */
function sumOf(a: PatternTally, b: PatternTally): PatternTally {
  const isOfA = a.count > 0 === b.count > 0 ? a.example < b.example : a.count > 0;
  return { count: a.count + b.count, baseline: a.baseline + b.baseline, example: isOfA ? a.example : b.example };
}

function addTally(tallies: PatternTallies, key: string, added: PatternTally): void {
  const tally = tallies.get(key);
  tallies.set(key, tally ? sumOf(tally, added) : added);
}

function changeOf({ count, baseline }: PatternTally): (typeof CHANGES)[number] {
  if (baseline === 0 || count === 0) return baseline === 0 ? "new" : "gone";
  const isBeyondChance = Math.abs(count - baseline) > 2 * Math.sqrt(count + baseline);
  if (!isBeyondChance || Math.max(count, baseline) < CHANGE_FACTOR * Math.min(count, baseline)) return "same";
  return count > baseline ? "grown" : "shrunk";
}

function compareByChange(a: PatternTally, b: PatternTally): number {
  const growth = changeOf(a) === "grown" ? b.count / b.baseline - a.count / a.baseline : 0;
  return CHANGES.indexOf(changeOf(a)) - CHANGES.indexOf(changeOf(b)) || growth;
}

export class PatternsAggregator implements Aggregator<PatternTallies> {
  readonly #field: string;
  readonly #masked: (value: Value) => string;
  readonly #hasBaseline: boolean;
  /** By masked text. */
  #tallies: PatternTallies = new Map();
  /**
   * Rules that were made to free memory. Every later text that one of these rules matches is counted under that rule.
   */
  readonly #settled = new RuleList();
  /** By the id of a settled rule. */
  readonly #settledTallies: PatternTallies = new Map();

  constructor(field: string, { hasBaseline }: AggregateSettings) {
    this.#field = field;
    this.#masked = maskerFor(field);
    this.#hasBaseline = hasBaseline;
  }

  add(row: Fields, weight: number): void {
    const value = row.get(this.#field);
    if (value === undefined) return;
    const text = this.#masked(value);
    const whole = this.#field === PATTERN_FIELD ? (row.get("_line") ?? value) : value;
    const example = textOf(whole).slice(0, MAX_EXAMPLE_LENGTH);
    const tally = this.#tallies.get(text);
    if (!tally) return void this.#tallies.set(text, { count: weight, baseline: 0, example });
    tally.count += weight;
    if (example < tally.example) tally.example = example;
  }

  drain(): PatternTallies {
    const tallies = this.#tallies;
    this.#tallies = new Map();
    return tallies;
  }

  merge(tallies: PatternTallies, isBaseline: boolean): void {
    for (const [text, tally] of tallies)
      this.#add(text, isBaseline ? { ...tally, count: 0, baseline: tally.count } : tally);
    if (this.#tallies.size <= 2 * MAX_PATTERNS) return;
    const kept = this.drain();
    const lineCounts = new Map([...kept].map(([text, { count, baseline }]) => [text, count + baseline]));
    for (const rule of overflowRules(lineCounts, this.#settled.all, MAX_PATTERNS)) this.#settled.add(rule);
    for (const [text, tally] of kept) this.#add(text, tally);
  }

  #add(text: string, tally: PatternTally): void {
    const rule = this.#settled.matching(text)[0];
    addTally(rule ? this.#settledTallies : this.#tallies, rule?.id ?? text, tally);
  }

  table(): Table {
    const summed = patternRows([...this.#tallies.keys()], this.#settled.all).flatMap((row) => {
      const tallies = [
        ...row.texts.flatMap((text) => this.#tallies.get(text) ?? []),
        ...row.rules.flatMap(({ id }) => this.#settledTallies.get(id) ?? []),
      ];
      if (tallies.length === 0) return [];
      return { pattern: row.pattern, filter: patternFilter(this.#field, row), tally: tallies.reduce(sumOf) };
    });
    summed.sort(
      (a, b) =>
        (this.#hasBaseline ? compareByChange(a.tally, b.tally) : 0) ||
        b.tally.count - a.tally.count ||
        compareText(a.pattern, b.pattern),
    );
    const rows = summed.map(({ pattern, filter, tally }) => {
      const { count, baseline, example } = tally;
      const comparison = this.#hasBaseline ? { baseline, change: changeOf(tally) } : {};
      return new OverlaidFields(Object.entries({ count, ...comparison, pattern, example, filter }));
    });
    const other = summed.find(({ pattern }) => pattern === OTHER_LINES)?.tally.count;
    const note = `patterns is approximate past ${MAX_PATTERNS} patterns: ${other} lines of rare ones are counted as ${OTHER_LINES}`;
    return { rows, notes: other && this.#settled.all.length > 0 ? [note] : [] };
  }
}
