/** Gives a statement's result to the usual filter, steps and aggregator, so that it merges with what a scan finds. */
import { CordwoodError } from "../../../base/errors.ts";
import { type Fields, OverlaidFields, type Value } from "../../../lines/fields/values.ts";
import { binAround } from "../../../lines/timestamps/bins.ts";
import { StatsAggregator } from "../aggregate/stats.ts";
import { LogLine } from "../fields/log-line.ts";
import { ValueNotes } from "../fields/value-notes.ts";
import type { StatsPipe } from "../language/syntax.ts";
import { FieldReaders } from "../match/matcher.ts";
import { valueMatcher } from "../match/value-tests.ts";
import type { RowStep } from "../pipes/pipe.ts";
import { stepOf } from "../pipes/table.ts";
import { wherePipe } from "../pipes/where.ts";
import type { ScanPlan } from "../scan/scan-plan.ts";
import { valueOfCell } from "./fields.ts";
import { sqlMeasureOf, type WeightedValue } from "./measures.ts";
import { DROPPED, type ResultRow, type StatementBuilder, SUMMED } from "./statement.ts";

export class ResultReader {
  readonly aggregator: StatsAggregator;
  /** How many of the table's rows the result stands for. */
  lines = 0;
  readonly #notes: ValueNotes;
  readonly #plan: ScanPlan;
  readonly #pipe: StatsPipe;
  readonly #statement: StatementBuilder;
  /** The notes on one row that was passed on, which may stand for many lines. */
  readonly #rowNotes = new ValueNotes();
  readonly #steps: readonly RowStep[];

  constructor(plan: ScanPlan, pipe: StatsPipe, statement: StatementBuilder, notes: ValueNotes) {
    this.#notes = notes;
    const context = { settings: plan, readers: new FieldReaders(this.#rowNotes) };
    this.aggregator = new StatsAggregator(pipe, new FieldReaders(this.#notes), plan);
    this.#plan = plan;
    this.#pipe = pipe;
    this.#statement = statement;
    this.#steps = [wherePipe(plan.filter), ...plan.lineSteps].map((step) => stepOf(step, context));
  }

  /** Gives the number of matching lines that the row stands for. */
  add([, count, json]: ReadonlyArray<string | null>): number {
    const lines = Number(count);
    this.lines += lines;
    if (!json) return lines;
    const [[fate], times, cells, compared, ...totals]: ResultRow = JSON.parse(json);
    this.#noteComparisons(compared);
    if (fate === DROPPED) return 0;
    const [firstMs = 0, lastMs = 0] = times.map(Number);
    this.#checkBins(firstMs, lastMs);
    const lineAt = (ms: number): LogLine => this.#lineOf(fate === SUMMED, cells, ms);
    if (fate === SUMMED) this.aggregator.addTotals(lineAt(firstMs), lines, this.#valuesOf(totals));
    else {
      const passed = this.#throughSteps(lineAt(firstMs), lines);
      if (!passed) return 0;
      this.aggregator.add(passed, lines);
    }
    // A rate without a range of its own runs to the last matching line.
    if (lastMs > firstMs) this.aggregator.addTime(lineAt(lastMs));
    return lines;
  }

  #lineOf(isSummed: boolean, cells: ResultRow[2], timeMs: number): LogLine {
    const { timeZone } = this.#plan;
    const keyFields = this.#pipe.keys.flatMap(({ field, binMs }) => (binMs === undefined ? field : []));
    const fields = isSummed ? keyFields : [...this.#statement.readFields.keys()];
    const line = new LogLine({ host: "", stream: "", key: "", timeZone }, "", 0, timeMs);
    line.extracted = new Map(fields.map((field, at) => [field, valueOfCell(cells[at] ?? null, timeZone)]));
    return line;
  }

  #valuesOf(totals: ReadonlyArray<ResultRow[2]>): WeightedValue[][] {
    const read = (cell: string): Value => valueOfCell(cell, this.#plan.timeZone) as Value;
    return this.#statement.measures.map(({ measure }, at) => {
      const own = totals[at] ?? [];
      return own.every((total) => total !== null) ? sqlMeasureOf(measure).values(own, read) : [];
    });
  }

  #throughSteps(line: LogLine, lines: number): Fields | undefined {
    const passed = this.#steps.reduce<Fields | undefined>((row, step) => row && step(row), line);
    this.#notes.merge(this.#rowNotes.drain().map((tally) => ({ ...tally, skipped: tally.skipped * lines })));
    return passed;
  }

  /** A comparison's notes depend on whether it met any number, and on whether one was not 0. */
  #noteComparisons(numbers: ResultRow[3]): void {
    for (const [at, { field, test }] of this.#statement.comparisons.entries())
      if (numbers[at]) valueMatcher(field, test, this.#plan, this.#notes)(Number(numbers[at]), new OverlaidFields([]));
  }

  #checkBins(firstMs: number, lastMs: number): void {
    const { timeZone } = this.#plan;
    for (const { binMs, binUnit } of this.#pipe.keys) {
      if (binMs === undefined || lastMs < binAround(firstMs, { binMs, binUnit }, timeZone).endMs) continue;
      throw new CordwoodError(`SQL cannot cut bins in ${timeZone} as early as ${new Date(firstMs).toISOString()}`, {
        advice: "Add --since, or leave out --engine.",
      });
    }
  }
}
