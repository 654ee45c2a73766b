/** The functions of `stats` in SQL. Each gives totals that stand for a group's values, and that the usual accumulator takes. */
import type { Value } from "../../../lines/fields/values.ts";
import type { Measure } from "../language/syntax.ts";

export type WeightedValue = readonly [value: Value, weight: number];

export interface SqlMeasure {
  /** The form of the field that the function reads. */
  readonly reads: "cell" | "number";
  /** `input` is null in the rows that the function leaves out. */
  totals(input: string): string[];
  /** `totals` are as text, and the group had at least one input. */
  values(totals: readonly string[], valueOfCell: (cell: string) => Value): WeightedValue[];
}

const COUNT: SqlMeasure = {
  reads: "cell",
  totals: (input) => [`nullif(count(${input}), 0)`],
  values: ([count]) => [[true, Number(count)]],
};

const FRACTIONS = 2 ** 20;

/**
 * Whole numbers add up without rounding, and so do coarse fractions. So each value is split into such parts, which are
 * summed separately and lose as little as a scan does.
 */
const SUM: SqlMeasure = {
  reads: "number",
  totals(input) {
    const coarse = `truncate(${input} * ${FRACTIONS}) / ${FRACTIONS}`;
    const parts = [`truncate(${input})`, `${coarse} - truncate(${input})`, `${input} - ${coarse}`];
    return [`count(${input})`, ...parts.map((part) => `sum(${part})`)];
  },
  // An average divides by the sum of the weights, so a zero takes the weight that the parts leave.
  values: ([count, ...parts]) => [
    ...parts.map((part): WeightedValue => [Number(part), 1]),
    [0, Number(count) - parts.length],
  ],
};

const extreme = (name: "min" | "max"): SqlMeasure => ({
  reads: "number",
  totals: (input) => [`${name}(${input})`],
  values: ([number]) => [[Number(number), 1]],
});

/** Each different value with its count. SQL's own percentiles are estimates, and its distinct counts cannot be merged. */
const EACH_VALUE: SqlMeasure = {
  reads: "cell",
  totals: (input) => [`json_format(CAST(histogram(${input}) AS json))`],
  values: ([json = "{}"], valueOfCell) =>
    Object.entries<number>(JSON.parse(json)).map(([cell, count]) => [valueOfCell(cell), count]),
};

const SQL_MEASURES: Readonly<Partial<Record<Measure["kind"], SqlMeasure>>> = {
  count: COUNT,
  rate: SUM,
  sum: SUM,
  avg: SUM,
  min: extreme("min"),
  max: extreme("max"),
  distinct: EACH_VALUE,
  percentile: EACH_VALUE,
  values: EACH_VALUE,
};

export function sqlMeasureOf({ kind, field }: Measure): SqlMeasure {
  const measure = field === undefined ? COUNT : SQL_MEASURES[kind];
  if (!measure) throw new Error(`SQL was asked for ${kind}()`);
  return measure;
}
