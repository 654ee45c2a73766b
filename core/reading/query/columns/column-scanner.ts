/**
 * Does for a row group of a column file what a QueryScanner does for lines. It uses the same filters, steps and
 * aggregator.
 */

import type { Fields, Value } from "../../../lines/fields/values.ts";
import { binAround } from "../../../lines/timestamps/bins.ts";
import type { TimeRange } from "../../../storage/catalog/time-range.ts";
import { covers } from "../../../storage/catalog/time-range.ts";
import type { ColumnRowGroup, GroupColumns, RowGroupSegment } from "../../../storage/columns/file.ts";
import { bothColumnsOf, TIME_COLUMN } from "../../../storage/columns/names.ts";
import type { Vector } from "../../../storage/columns/vector.ts";
import type { Aggregator } from "../aggregate/aggregator.ts";
import { type LineSource, LogLine } from "../fields/log-line.ts";
import type { Pipe } from "../language/syntax.ts";
import { conditionMatcher, type FieldReaders } from "../match/matcher.ts";
import type { RowStep } from "../pipes/pipe.ts";
import { aggregatorOf, stepOf } from "../pipes/table.ts";
import type { ScanPlan } from "../scan/scan-plan.ts";
import { AlikeRows, type Codes } from "./alike-rows.ts";
import type { ColumnNeeds } from "./needs.ts";

const UNTESTED = 0;
const PASSES = 1;
const FAILS = 2;

/** A line that has no text, and whose fields are in vectors. */
class ColumnLine extends LogLine {
  readonly #vectors: ReadonlyMap<string, Vector>;

  constructor(source: LineSource, vectors: ReadonlyMap<string, Vector>, row: number, timeMs: number) {
    super(source, "", row, timeMs);
    this.#vectors = vectors;
  }

  override get(name: string): Value | undefined {
    const vector = this.extracted?.has(name) ? undefined : this.#vectors.get(name);
    return vector ? vector.values[vector.codes[this.offset] as number] : super.get(name);
  }
}

/** Some rows of one archive that the query takes. */
export interface WantedSegment extends RowGroupSegment {
  readonly source: LineSource;
  /** The times that the query asks for. No time rules out the lines of an undated archive, so its range is open. */
  readonly range: TimeRange;
}

/**
 * Puts the rows whose value passes into `kept`, and gives them. `kept` may be the same memory as `rows`. `verdicts`
 * says for each code whether it passes.
 */
function rowsThatPass(
  rows: Int32Array,
  kept: Int32Array,
  codes: Int32Array,
  verdicts: Uint8Array,
  test: (code: number) => number,
): Int32Array {
  let count = 0;
  for (let at = 0; at < rows.length; at++) {
    const row = rows[at] as number;
    const code = codes[row] as number;
    if (verdicts[code] === UNTESTED) verdicts[code] = test(code);
    // A row is written whether it passes or not, which is quicker than a branch that cannot be foreseen.
    kept[count] = row;
    count += (verdicts[code] as number) & PASSES;
  }
  return kept.subarray(0, count);
}

function rowsInRange(rows: Int32Array, kept: Int32Array, times: Float64Array, range: TimeRange): Int32Array {
  const { sinceMs = -Infinity, untilMs = Infinity } = range;
  let count = 0;
  for (let at = 0; at < rows.length; at++) {
    const ms = times[rows[at] as number] as number;
    if (ms >= sinceMs && ms < untilMs) kept[count++] = rows[at] as number;
  }
  return kept.subarray(0, count);
}

/** Arrays with a place for each row of a group. */
interface RowMemory {
  readonly rowNumbers: Int32Array;
  readonly kept: Int32Array;
  readonly binCodes: Int32Array;
  readonly times: Float64Array;
}

function memoryFor(rows: number): RowMemory {
  const rowNumbers = new Int32Array(rows);
  for (let row = 0; row < rows; row++) rowNumbers[row] = row;
  return { rowNumbers, kept: new Int32Array(rows), binCodes: new Int32Array(rows), times: new Float64Array(rows) };
}

export class ColumnScanner {
  readonly aggregator: Aggregator;
  matchedLines = 0;
  /** How many times the aggregator has been given a row. The caller may reset it. */
  addedRows = 0;
  readonly #plan: ScanPlan;
  readonly #needs: ColumnNeeds;
  readonly #fieldMatchers: ReadonlyArray<(row: Fields) => boolean>;
  readonly #matches: (row: Fields) => boolean;
  readonly #steps: readonly RowStep[];
  readonly #alikeRows = new AlikeRows();
  /** These arrays are reused for one row group after the other, and grow to fit the largest. */
  #memory = memoryFor(0);

  constructor(plan: ScanPlan, aggregate: Pipe, needs: ColumnNeeds, readers: FieldReaders) {
    const context = { settings: plan, readers };
    this.#plan = plan;
    this.#needs = needs;
    this.#fieldMatchers = needs.fieldFilters.map(({ condition }) => conditionMatcher(condition, readers, plan));
    this.#matches = conditionMatcher(needs.rowFilter, readers, plan);
    this.#steps = plan.lineSteps.map((pipe) => stepOf(pipe, context));
    this.aggregator = aggregatorOf(aggregate, context);
  }

  /** The columns that `scan` needs of a group. Its times are left out if their least and greatest tell enough. */
  columnsFor(group: ColumnRowGroup, range: TimeRange): string[] {
    const needsTimes = this.#needs.takesEachRow || !covers(range, group.fromMs, group.toMs) || !this.#isInOneBin(group);
    const ofFields = this.#needs.fields.flatMap(bothColumnsOf);
    return needsTimes ? [TIME_COLUMN, ...ofFields] : ofFields;
  }

  scan(group: ColumnRowGroup, columns: GroupColumns, segments: readonly WantedSegment[]): void {
    const { fieldFilters, rowFields, takesEachRow } = this.#needs;
    const vectors = new Map<string, Vector>();
    const vectorOf = (field: string): Vector => {
      const vector = vectors.get(field) ?? columns.vectorOf(field);
      vectors.set(field, vector);
      return vector;
    };
    let times: Float64Array | undefined;
    if (this.#memory.kept.length < group.rows) this.#memory = memoryFor(group.rows);
    const { kept, binCodes } = this.#memory;
    const verdicts: Uint8Array[] = [];
    const hasBins = !this.#isInOneBin(group);
    for (const segment of segments) {
      const { source, range } = segment;
      let rows = this.#memory.rowNumbers.subarray(segment.start, segment.end);
      if (!covers(range, group.fromMs, group.toMs)) {
        times ??= columns.times(this.#memory.times);
        rows = rowsInRange(rows, kept, times, range);
      }
      for (const [at, { field }] of fieldFilters.entries()) {
        if (rows.length === 0) break;
        const { codes, values } = vectorOf(field);
        const matches = this.#fieldMatchers[at];
        const test = (code: number): number =>
          matches?.({ get: () => values[code], names: () => [field] }) ? PASSES : FAILS;
        verdicts[at] ??= new Uint8Array(values.length);
        rows = rowsThatPass(rows, kept, codes, verdicts[at], test);
      }
      if (rows.length === 0) continue;
      const kinds: Codes[] = rowFields.map(vectorOf).map(({ codes, values }) => ({ codes, size: values.length }));
      if (takesEachRow || hasBins) times ??= columns.times(this.#memory.times);
      const take = (row: number, weight: number): void =>
        this.#take(new ColumnLine(source, vectors, row, times?.[row] ?? group.fromMs), weight);
      if (takesEachRow) {
        for (const row of rows) take(row, 1);
        continue;
      }
      if (hasBins && times) kinds.push({ codes: binCodes, size: this.#numberBins(rows, times, binCodes) });
      this.#alikeRows.count(rows, kinds, take);
    }
  }

  #take(line: LogLine, weight: number): void {
    if (!this.#matches(line)) return;
    for (const step of this.#steps) if (!step(line)) return;
    this.matchedLines += weight;
    this.addedRows++;
    this.aggregator.add(line, weight);
  }

  /** The stretch of time around an instant in which none of the query's bins changes. */
  #sameBinsAround(ms: number): { startMs: number; endMs: number } {
    const bins = this.#needs.bins.map((width) => binAround(ms, width, this.#plan.timeZone));
    return {
      startMs: Math.max(...bins.map(({ startMs }) => startMs)),
      endMs: Math.min(...bins.map(({ endMs }) => endMs)),
    };
  }

  #isInOneBin({ fromMs, toMs }: ColumnRowGroup): boolean {
    return toMs < this.#sameBinsAround(fromMs).endMs;
  }

  /** Gives rows that are in the same bins the same code, and returns the number of codes. */
  #numberBins(rows: Int32Array, times: Float64Array, codes: Int32Array): number {
    const byStart = new Map<number, number>();
    let startMs = 0;
    let endMs = 0;
    let code = 0;
    for (let at = 0; at < rows.length; at++) {
      const row = rows[at] as number;
      const ms = times[row] as number;
      if (ms < startMs || ms >= endMs) {
        ({ startMs, endMs } = this.#sameBinsAround(ms));
        code = byStart.get(startMs) ?? byStart.size;
        byStart.set(startMs, code);
      }
      codes[row] = code;
    }
    return byStart.size;
  }
}
