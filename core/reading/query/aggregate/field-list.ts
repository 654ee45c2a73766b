/** Lists the fields that lines have, each with its most common values. */

import { compareText } from "../../../base/text.ts";
import { type Fields, OverlaidFields, textOf } from "../../../lines/fields/values.ts";
import type { Aggregator, Table } from "./aggregator.ts";

const MAX_FIELDS = 1000;
const MAX_VALUES = 1000;
const MAX_VALUE_LENGTH = 300;

interface FieldTally {
  count: number;
  values: Map<string, number>;
  /** The most by which a value's count can be too low, because rare values were dropped. */
  undercount: number;
}

type FieldTallies = Map<string, FieldTally>;

const ranked = (values: ReadonlyMap<string, number>): [string, number][] =>
  [...values].sort(([a, countA], [b, countB]) => countB - countA || compareText(a, b));

export class FieldListAggregator implements Aggregator<FieldTallies> {
  readonly #valuesPerField: number;
  #tallies: FieldTallies = new Map();

  constructor(valuesPerField: number) {
    this.#valuesPerField = valuesPerField;
  }

  add(row: Fields, weight: number): void {
    for (const name of [...row.names(), "_format"]) {
      const value = name === "_line" || name === "_time" ? undefined : row.get(name);
      const tally = value === undefined ? undefined : this.#tallyOf(name);
      if (value === undefined || !tally) continue;
      const text = textOf(value).slice(0, MAX_VALUE_LENGTH);
      tally.count += weight;
      tally.values.set(text, (tally.values.get(text) ?? 0) + weight);
    }
  }

  drain(): FieldTallies {
    const tallies = this.#tallies;
    this.#tallies = new Map();
    return tallies;
  }

  merge(tallies: FieldTallies): void {
    for (const [name, { count, values }] of tallies) {
      const tally = this.#tallyOf(name);
      if (!tally) continue;
      tally.count += count;
      for (const [text, times] of values) tally.values.set(text, (tally.values.get(text) ?? 0) + times);
      if (tally.values.size <= 2 * MAX_VALUES) continue;
      const all = ranked(tally.values);
      tally.undercount += all[MAX_VALUES]?.[1] ?? 0;
      tally.values = new Map(all.slice(0, MAX_VALUES));
    }
  }

  table(): Table {
    const fields = [...this.#tallies].sort(([a, x], [b, y]) => y.count - x.count || compareText(a, b));
    const rows = fields.map(([field, { count, values, undercount }]) => {
      const common = ranked(values)
        .slice(0, this.#valuesPerField)
        .map(([value, times]) => ({ value, count: times }));
      return new OverlaidFields(Object.entries({ field, count, values: common, undercount }));
    });
    return { rows, notes: fields.length < MAX_FIELDS ? [] : [`only the first ${MAX_FIELDS} fields are listed`] };
  }

  #tallyOf(name: string): FieldTally | undefined {
    if (!this.#tallies.has(name) && this.#tallies.size < MAX_FIELDS) {
      this.#tallies.set(name, { count: 0, values: new Map(), undercount: 0 });
    }
    return this.#tallies.get(name);
  }
}
