/** What a function of `stats` must do, and the usual way to do it: with a small state for each group. */
import { CordwoodError } from "../../../base/errors.ts";
import type { Quantity } from "../../../lines/fields/quantities.ts";
import type { Fields, Value } from "../../../lines/fields/values.ts";

/** How many values a function remembers, in all groups together, before it may approximate. */
export const EXACT_VALUES = 300_000;
const MAX_VALUES = 10 * EXACT_VALUES;

/** One function of `stats`, for all groups. Each thread has its own accumulator, and the main thread merges them. */
export interface Accumulator<Partial = unknown> {
  add(group: number, value: Value, weight: number, row: Fields): void;
  /** Gives what was gathered as plain data, and starts afresh. */
  drain(): Partial;
  /** `groupNumbers` gives the number that each group of the partial result has here. */
  merge(partial: Partial, groupNumbers: Int32Array): void;
  result(group: number): Value | undefined;
  /** A sentence for each way in which the results are approximate or leave values out. */
  notes(): string[];
  /** The unit of the results, if the values had one. */
  unit?(): Quantity | undefined;
}

export function checkValueCount(count: number, column: string): void {
  if (count <= MAX_VALUES) return;
  throw new CordwoodError(`stats stopped at the limit of ${MAX_VALUES} values for ${column}`, {
    advice: "Use fewer groups, or narrow the filter.",
  });
}

/** A state is plain data, so that a worker thread can send it. */
export interface Reducer<State> {
  start(): State;
  add(state: State, value: Value, weight: number, row: Fields): void;
  merge(state: State, other: State): void;
  result(state: State): Value | undefined;
  notes?(states: readonly State[]): string[];
  /** For a function that remembers values: how many a state holds, and how to make it hold fewer. */
  readonly memory?: { size(state: State): number; shrink(state: State): void };
}

export class StateAccumulator<State> implements Accumulator<State[]> {
  readonly #reducer: Reducer<State>;
  readonly #column: string;
  #states: State[] = [];
  #valueCount = 0;
  #shrinkAt = EXACT_VALUES;

  constructor(reducer: Reducer<State>, column: string) {
    this.#reducer = reducer;
    this.#column = column;
  }

  add(group: number, value: Value, weight: number, row: Fields): void {
    this.#reducer.add(this.#stateOf(group), value, weight, row);
  }

  drain(): State[] {
    const states = this.#states;
    this.#states = [];
    return states;
  }

  merge(others: State[], groupNumbers: Int32Array): void {
    const { memory, merge } = this.#reducer;
    others.forEach((other, at) => {
      const state = this.#stateOf(groupNumbers[at] as number);
      this.#valueCount -= memory?.size(state) ?? 0;
      merge(state, other);
      this.#valueCount += memory?.size(state) ?? 0;
    });
    if (!memory || this.#valueCount <= this.#shrinkAt) return;
    for (const state of this.#states) memory.shrink(state);
    this.#valueCount = this.#states.reduce((count, state) => count + memory.size(state), 0);
    this.#shrinkAt = this.#valueCount + EXACT_VALUES;
    checkValueCount(this.#valueCount, this.#column);
  }

  result(group: number): Value | undefined {
    return this.#reducer.result(this.#states[group] ?? this.#reducer.start());
  }

  notes(): string[] {
    return this.#reducer.notes?.(this.#states) ?? [];
  }

  #stateOf(group: number): State {
    while (this.#states.length <= group) this.#states.push(this.#reducer.start());
    return this.#states[group] as State;
  }
}
