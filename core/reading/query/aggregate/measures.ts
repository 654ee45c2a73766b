/** The functions of `stats`. Adding one is adding a row to MEASURE_FUNCTIONS. */
import type { Measure } from "../language/syntax.ts";
import { type Accumulator, StateAccumulator } from "./accumulator.ts";
import { extremeAccumulator, percentileAccumulator, sumAccumulator } from "./amounts.ts";
import { DistinctAccumulator } from "./distinct.ts";
import { endValueAccumulator, peakValueAccumulator, valueListAccumulator } from "./picked-values.ts";

interface MeasureFunction {
  accumulator(measure: Measure): Accumulator;
  /** True if the function may be written without a field, and then counts rows. */
  readonly countsRows?: boolean;
  /** What `fill` puts in a bin with no rows. */
  readonly emptyValue?: number;
  /** True if the result is in the unit of the field. */
  readonly keepsUnit?: boolean;
  /** True if the result may depend on the times of single rows. */
  readonly readsTimes?: boolean;
}

function countAccumulator(column: string): Accumulator {
  return new StateAccumulator<{ count: number }>(
    {
      start: () => ({ count: 0 }),
      add(state, _, weight) {
        state.count += weight;
      },
      merge(state, other) {
        state.count += other.count;
      },
      result: ({ count }) => count,
    },
    column,
  );
}

export const MEASURE_FUNCTIONS: Readonly<Record<Measure["kind"], MeasureFunction>> = {
  count: { accumulator: ({ column }) => countAccumulator(column), countsRows: true, emptyValue: 0 },
  distinct: { accumulator: ({ column }) => new DistinctAccumulator(column), emptyValue: 0 },
  // `stats` divides this count or sum by the seconds of the bin or the range.
  rate: {
    accumulator: ({ field, column }) => (field === undefined ? countAccumulator(column) : sumAccumulator(column)),
    countsRows: true,
    emptyValue: 0,
    keepsUnit: true,
    readsTimes: true,
  },
  sum: { accumulator: ({ column }) => sumAccumulator(column), emptyValue: 0, keepsUnit: true },
  avg: { accumulator: ({ column }) => sumAccumulator(column, true), keepsUnit: true },
  min: { accumulator: ({ column }) => extremeAccumulator(column, -1), keepsUnit: true },
  max: {
    accumulator: ({ column, shownField }) =>
      shownField ? peakValueAccumulator(column, shownField) : extremeAccumulator(column, 1),
    keepsUnit: true,
  },
  percentile: { accumulator: ({ column, percent = 50 }) => percentileAccumulator(column, percent), keepsUnit: true },
  first: { accumulator: ({ column }) => endValueAccumulator(column, "first"), keepsUnit: true, readsTimes: true },
  last: { accumulator: ({ column }) => endValueAccumulator(column, "last"), keepsUnit: true, readsTimes: true },
  values: { accumulator: ({ column }) => valueListAccumulator(column), keepsUnit: true },
};
