/** The functions of `stats` that take numbers, lengths of time and sizes: sum, avg, min, max and the percentiles. */
import { type Dimension, type Quantity, quantityOf } from "../../../lines/fields/quantities.ts";
import {
  amountOf,
  compareValues,
  type Fields,
  isLongInteger,
  numberOf,
  type Value,
} from "../../../lines/fields/values.ts";
import { countSkipped, mergeTally, newTally, VALUE_NOTES, type ValueTally } from "../fields/value-notes.ts";
import { type Accumulator, type Reducer, StateAccumulator } from "./accumulator.ts";

/** A group with fewer different values than this gains little from rounding them. */
const LEAST_VALUES_TO_ROUND = 100;

interface AmountReducer<State> extends Reducer<State> {
  /** If true, `add` gets every value as it is. Otherwise it gets only amounts, as numbers. */
  readonly takesText?: boolean;
  /** How many values that are not amounts were still taken into account in the result. */
  textsUsed?(state: State): number;
}

interface AmountPartial<State> {
  readonly states: State[];
  readonly tally: ValueTally;
  readonly dimensions: ReadonlySet<Dimension>;
}

/** Reads each value as an amount, and counts the values that are not amounts. */
class AmountAccumulator<State> implements Accumulator<AmountPartial<State>> {
  readonly #states: StateAccumulator<State>;
  readonly #takesText: boolean;
  #tally = newTally();
  #dimensions = new Set<Dimension>();

  constructor(reducer: AmountReducer<State>, column: string) {
    const notes = (states: readonly State[]): string[] => {
      const skipped = states.reduce((left, state) => left - (reducer.textsUsed?.(state) ?? 0), this.#tally.skipped);
      const note = VALUE_NOTES.notNumbers(column, { ...this.#tally, skipped });
      const mixture = this.#dimensions.size > 1 && `${column} mixes lengths of time with sizes`;
      return [...(reducer.notes?.(states) ?? []), note, mixture].filter((each) => each !== false);
    };
    this.#states = new StateAccumulator({ ...reducer, notes }, column);
    this.#takesText = reducer.takesText ?? false;
  }

  add(group: number, value: Value, weight: number, row: Fields): void {
    let amount = numberOf(value);
    const quantity = Number.isNaN(amount) && typeof value === "string" ? quantityOf(value) : undefined;
    if (quantity) {
      amount = quantity.amount;
      this.#dimensions.add(quantity.dimension);
    }
    if (Number.isNaN(amount)) countSkipped(this.#tally, value, weight);
    if (this.#takesText && (Number.isNaN(amount) || isLongInteger(value))) this.#states.add(group, value, weight, row);
    else if (!Number.isNaN(amount)) this.#states.add(group, amount, weight, row);
  }

  drain(): AmountPartial<State> {
    const partial = { states: this.#states.drain(), tally: this.#tally, dimensions: this.#dimensions };
    this.#tally = newTally();
    this.#dimensions = new Set();
    return partial;
  }

  merge({ states, tally, dimensions }: AmountPartial<State>, groupNumbers: Int32Array): void {
    this.#states.merge(states, groupNumbers);
    mergeTally(this.#tally, tally);
    for (const dimension of dimensions) this.#dimensions.add(dimension);
  }

  result(group: number): Value | undefined {
    return this.#states.result(group);
  }

  notes(): string[] {
    return this.#states.notes();
  }

  unit(): Quantity | undefined {
    const [dimension, other] = this.#dimensions;
    return dimension && !other ? { dimension, amount: 1 } : undefined;
  }
}

interface Sum {
  count: number;
  sum: number;
  /** What rounding has taken from `sum`. Adding it back makes the result independent of the order of the lines. */
  lost: number;
}

function addToSum(state: Sum, number: number): void {
  const sum = state.sum + number;
  state.lost += Math.abs(state.sum) >= Math.abs(number) ? state.sum - sum + number : number - sum + state.sum;
  state.sum = sum;
}

export function sumAccumulator(column: string, isAverage = false): Accumulator {
  const reducer: AmountReducer<Sum> = {
    start: () => ({ count: 0, sum: 0, lost: 0 }),
    add(state, amount, weight) {
      state.count += weight;
      addToSum(state, (amount as number) * weight);
    },
    merge(state, other) {
      state.count += other.count;
      state.lost += other.lost;
      addToSum(state, other.sum);
    },
    result: ({ count, sum, lost }) => (count === 0 ? undefined : (sum + lost) / (isAverage ? count : 1)),
  };
  return new AmountAccumulator(reducer, column);
}

interface Extreme {
  /** A number, or the digits of a long integer. */
  amount: Value | undefined;
  text: Value | undefined;
  textCount: number;
}

/** The least or the greatest amount. Text counts only in a group that has no amounts, as for `_time`. */
export function extremeAccumulator(column: string, sign: 1 | -1): Accumulator {
  const better = (a: Value | undefined, b: Value | undefined): Value | undefined =>
    a === undefined || (b !== undefined && sign * compareValues(b, a) > 0) ? b : a;
  const reducer: AmountReducer<Extreme> = {
    takesText: true,
    start: () => ({ amount: undefined, text: undefined, textCount: 0 }),
    add(state, value, weight) {
      if (Number.isNaN(amountOf(value))) {
        state.text = better(state.text, value);
        state.textCount += weight;
      } else state.amount = better(state.amount, value);
    },
    merge(state, other) {
      state.amount = better(state.amount, other.amount);
      state.text = better(state.text, other.text);
      state.textCount += other.textCount;
    },
    result: ({ amount, text }) => (Number.isSafeInteger(numberOf(amount)) ? numberOf(amount) : (amount ?? text)),
    textsUsed: ({ amount, textCount }) => (amount === undefined ? textCount : 0),
  };
  return new AmountAccumulator(reducer, column);
}

interface Distribution {
  counts: Map<number, number>;
  isRounded: boolean;
}

function addToDistribution({ counts, isRounded }: Distribution, amount: number, weight: number): void {
  const number = isRounded ? Number(amount.toPrecision(3)) : amount;
  counts.set(number, (counts.get(number) ?? 0) + weight);
}

/** The nearest rank: the least value that this percentage of the values do not exceed. */
export function percentileAccumulator(column: string, percent: number): Accumulator {
  const reducer: AmountReducer<Distribution> = {
    start: () => ({ counts: new Map(), isRounded: false }),
    add: (state, amount, weight) => addToDistribution(state, amount as number, weight),
    merge(state, other) {
      for (const [amount, weight] of other.counts) addToDistribution(state, amount, weight);
    },
    result({ counts }) {
      const all = [...counts.values()].reduce((sum, weight) => sum + weight, 0);
      let rank = Math.ceil((all * Math.round(percent * 1e4)) / 1e6);
      return Float64Array.from(counts.keys())
        .sort()
        .find((number) => {
          rank -= counts.get(number) ?? 0;
          return rank <= 0;
        });
    },
    notes: (states) =>
      states.some(({ isRounded }) => isRounded) ? [`${column} is approximate, with an error of up to 0.5%`] : [],
    memory: {
      size: ({ counts }) => counts.size,
      shrink(state) {
        if (state.isRounded || state.counts.size <= LEAST_VALUES_TO_ROUND) return;
        const exact = { ...state };
        Object.assign(state, { counts: new Map(), isRounded: true });
        reducer.merge(state, exact);
      },
    },
  };
  return new AmountAccumulator(reducer, column);
}
