/** `stats` and `top`: puts rows in groups, feeds the functions, and orders the table. */
import { CordwoodError } from "../../../base/errors.ts";
import { type Quantity, unitInName } from "../../../lines/fields/quantities.ts";
import { compareLists, type Fields, orderKeyOf, type Value } from "../../../lines/fields/values.ts";
import type { Measure, StatsPipe } from "../language/syntax.ts";
import { conditionMatcher, type FieldReader, type FieldReaders } from "../match/matcher.ts";
import type { PipeSettings } from "../pipes/pipe.ts";
import type { Accumulator } from "./accumulator.ts";
import type { Aggregator, Table } from "./aggregator.ts";
import { keyReader, type PackedGroups, StatsGroups } from "./groups.ts";
import { MEASURE_FUNCTIONS } from "./measures.ts";
import { RatePeriod, type RowTimes } from "./rate-period.ts";

/** `top` sorts its candidates when it has this many more than it needs. */
const SPARE_CANDIDATES = 1000;

type GroupValues = (Value | undefined)[];

interface Gatherer {
  readonly measure: Measure;
  /** Undefined for a row that the function leaves out. */
  readonly read: FieldReader;
  readonly accumulator: Accumulator;
}

interface StatsPartial {
  readonly groups: PackedGroups;
  readonly measures: readonly unknown[];
  readonly times: RowTimes | undefined;
}

type ColumnPositions = ReadonlyMap<string, { readonly at: number; readonly unit: Quantity | undefined }>;

class TableRow implements Fields {
  readonly #columns: ColumnPositions;
  readonly #cells: GroupValues;

  constructor(columns: ColumnPositions, cells: GroupValues) {
    this.#columns = columns;
    this.#cells = cells;
  }

  get(name: string): Value | undefined {
    const column = this.#columns.get(name);
    return column && this.#cells[column.at];
  }

  names(): string[] {
    return [...this.#columns.keys()];
  }

  unitOf(name: string): Quantity | undefined {
    return this.#columns.get(name)?.unit;
  }
}

function measureReader({ field, condition }: Measure, readers: FieldReaders, settings: PipeSettings): FieldReader {
  const read: FieldReader = field === undefined ? () => true : readers.readerOf(field);
  if (!condition) return read;
  const matches = conditionMatcher(condition, readers, settings);
  return (row) => (matches(row) ? read(row) : undefined);
}

export class StatsAggregator implements Aggregator<StatsPartial> {
  readonly #pipe: StatsPipe;
  readonly #maxGroups: number;
  readonly #groups: StatsGroups;
  /** One for each function that needs more than the number of a group's rows. */
  readonly #gatherers: readonly Gatherer[];
  readonly #ratePeriod: RatePeriod | undefined;
  /** The most by which a count of `top` can be too low, because rare groups were dropped. */
  #undercount = 0;
  #droppedPast = Infinity;

  constructor(pipe: StatsPipe, readers: FieldReaders, settings: PipeSettings) {
    this.#pipe = pipe;
    this.#maxGroups = settings.maxGroups;
    this.#groups = new StatsGroups(pipe.keys.map((key) => keyReader(key, readers, settings.timeZone)));
    this.#gatherers = pipe.measures
      .filter(({ field, condition }) => field !== undefined || condition)
      .map((measure) => ({
        measure,
        read: measureReader(measure, readers, settings),
        accumulator: MEASURE_FUNCTIONS[measure.kind].accumulator(measure),
      }));
    this.#ratePeriod = pipe.measures.some(({ kind }) => kind === "rate") ? new RatePeriod(pipe, settings) : undefined;
  }

  add(row: Fields, weight: number): void {
    const group = this.#groups.add(row, weight);
    for (const { read, accumulator } of this.#gatherers) {
      const value = read(row);
      if (value !== undefined) accumulator.add(group, value, weight, row);
    }
    this.addTime(row);
  }

  /**
   * Adds rows that were aggregated elsewhere, as by a SQL engine. `row` has the keys of those rows. `values` stand in
   * for their values, with a list for each function that has a field or a filter.
   */
  addTotals(row: Fields, rows: number, values: ReadonlyArray<Iterable<readonly [Value, number]>>): void {
    const group = this.#groups.add(row, rows);
    for (const [at, { accumulator }] of this.#gatherers.entries())
      for (const [value, weight] of values[at] ?? []) accumulator.add(group, value, weight, row);
    this.addTime(row);
  }

  /** Notes a matching row's time, and does not count the row. */
  addTime(row: Fields): void {
    this.#ratePeriod?.add(row);
  }

  drain(): StatsPartial {
    const measures = this.#gatherers.map(({ accumulator }) => accumulator.drain());
    return { groups: this.#groups.drain(), measures, times: this.#ratePeriod?.drain() };
  }

  merge({ groups, measures, times }: StatsPartial): void {
    const groupNumbers = this.#groups.merge(groups);
    for (const [at, { accumulator }] of this.#gatherers.entries()) accumulator.merge(measures[at], groupNumbers);
    if (times) this.#ratePeriod?.merge(times);
    if (this.#groups.size <= this.#maxGroups) return;
    if (this.#pipe.top === undefined) {
      throw new CordwoodError(`stats stopped at the limit of ${this.#maxGroups} groups`, {
        advice:
          "Use top for the most common values or distinct() to count them, narrow the filter, or raise --max-groups.",
      });
    }
    const capacity = this.#groups.capacity(this.#maxGroups);
    if (this.#groups.size <= capacity) return;
    this.#droppedPast = Math.min(this.#droppedPast, capacity);
    // The groups get new numbers. That is safe because `top` has no accumulator.
    this.#undercount += this.#groups.keepLargest(capacity >> 1);
  }

  table(): Table {
    const { keys, measures, top } = this.#pipe;
    const units = [...keys.map(({ field }) => unitInName(field)), ...measures.map((measure) => this.#unitOf(measure))];
    const columns: ColumnPositions = new Map(
      [...keys, ...measures].map(({ column }, at) => [column, { at, unit: units[at] }]),
    );
    const rows = top === undefined ? this.#allRows() : this.#largestRows(top);
    return { rows: rows.map((cells) => new TableRow(columns, cells)), notes: this.#notes() };
  }

  /** Time goes forwards. Within a bin, the largest first measure comes first. */
  #allRows(): GroupValues[] {
    const { keys, measures } = this.#pipe;
    const accumulators = measures.map((measure) => this.#accumulatorOf(measure));
    const bins = [...keys.keys()].filter((at) => keys[at]?.binMs !== undefined);
    const orderedBy = [...bins, keys.length, ...[...keys.keys()].filter((at) => !bins.includes(at))];
    const { rowCounts } = this.#groups;
    // Without `by`, there is one row even if there was nothing to count.
    const rows = Array.from({ length: keys.length === 0 ? 1 : rowCounts.length }, (_, group) => {
      const values = keys.length === 0 ? [] : this.#groups.keysOf(group);
      const results = measures.map(({ kind }, at) => {
        const result = accumulators[at] ? accumulators[at].result(group) : (rowCounts[group] ?? 0);
        return kind === "rate" ? this.#ratePeriod?.perSecond(result, values) : result;
      });
      const cells = values.concat(results);
      return { cells, order: orderedBy.map((at) => orderKeyOf(cells[at])) };
    });
    const directions = orderedBy.map((at) => ({ isDescending: at === keys.length }));
    return rows.sort((a, b) => compareLists(a.order, b.order, directions)).map(({ cells }) => cells);
  }

  /** Reads the keys of only those groups that can be among the largest. */
  #largestRows(top: number): GroupValues[] {
    const { rowCounts } = this.#groups;
    // One of the largest groups may be that of the rows with none of the fields, which is left out.
    const leastCount = rowCounts.toSorted().at(-top - 1) ?? 0;
    let best: { cells: GroupValues; order: GroupValues }[] = [];
    let worstKept: GroupValues | undefined;
    const keepBest = (): void => {
      best = best.sort((a, b) => compareLists(a.order, b.order)).slice(0, top);
      worstKept = best.at(-1)?.order;
    };
    rowCounts.forEach((count, group) => {
      const values = count < leastCount ? undefined : this.#groups.keysOf(group);
      if (!values?.some((value) => value !== undefined)) return;
      const order = [-count, ...values.map(orderKeyOf)];
      if (worstKept && compareLists(order, worstKept) > 0) return;
      if (best.push({ cells: [...values, count], order }) > 2 * top + SPARE_CANDIDATES) keepBest();
    });
    keepBest();
    return best.map(({ cells }) => cells);
  }

  #accumulatorOf(measure: Measure): Accumulator | undefined {
    return this.#gatherers.find((gatherer) => gatherer.measure === measure)?.accumulator;
  }

  #unitOf(measure: Measure): Quantity | undefined {
    if (measure.field === undefined || !MEASURE_FUNCTIONS[measure.kind].keepsUnit) return undefined;
    return this.#accumulatorOf(measure)?.unit?.() ?? unitInName(measure.field);
  }

  #notes(): string[] {
    const undercount = `top is approximate past ${this.#droppedPast} values: a count may be too low by up to ${this.#undercount}`;
    return [
      ...this.#gatherers.flatMap(({ accumulator }) => accumulator.notes()),
      ...(this.#ratePeriod?.notes() ?? []),
      ...(this.#undercount > 0 ? [undercount] : []),
    ];
  }
}
