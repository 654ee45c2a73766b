/** The functions of `stats` that give values as the rows had them: first, last and values. */

import {
  amountOf,
  compareValues,
  type Fields,
  OrderKey,
  textOf,
  typedValue,
  type Value,
} from "../../../lines/fields/values.ts";
import { compareByTime, type TimedLine } from "../../search/merge.ts";
import { LogLine, timeOf } from "../fields/log-line.ts";
import { type Accumulator, StateAccumulator } from "./accumulator.ts";

const MAX_LISTED_VALUES = 1000;

type LinePosition = Omit<TimedLine, "text">;

interface PlacedValue {
  value: Value | undefined;
  place: LinePosition | undefined;
}

/** The value of the earliest or the latest row that has one. Rows of one time are in the order of the log or table. */
export function endValueAccumulator(column: string, end: "first" | "last"): Accumulator {
  const sign = end === "first" ? -1 : 1;
  const offer = (state: PlacedValue, value: Value | undefined, place: LinePosition | undefined): void => {
    if (!place || (state.place && sign * compareByTime(place, state.place) <= 0)) return;
    state.value = value;
    state.place = place;
  };
  // The rows of a table all come to one thread, in their order.
  let tableRows = 0;
  const placeOf = (row: Fields): LinePosition =>
    row instanceof LogLine
      ? { timeMs: row.timeMs, extraNs: row.extraNs, archiveNumber: row.source.archiveNumber ?? 0, offset: row.offset }
      : { timeMs: timeOf(row) || 0, extraNs: 0, archiveNumber: 0, offset: tableRows++ };
  return new StateAccumulator<PlacedValue>(
    {
      start: () => ({ value: undefined, place: undefined }),
      add: (state, value, _, row) => offer(state, value, placeOf(row)),
      merge: (state, { value, place }) => offer(state, value, place),
      result: ({ value }) => value,
    },
    column,
  );
}

interface Peak {
  amount: number;
  value: Value | undefined;
}

/** The value of `shownField` in the row that has the greatest amount. */
export function peakValueAccumulator(column: string, shownField: string): Accumulator {
  return new StateAccumulator<Peak>(
    {
      start: () => ({ amount: -Infinity, value: undefined }),
      add(peak, value, _, row) {
        const amount = amountOf(value);
        if (amount >= peak.amount) Object.assign(peak, { amount, value: row.get(shownField) });
      },
      merge(peak, other) {
        if (other.amount >= peak.amount) Object.assign(peak, other);
      },
      result: ({ value }) => value,
    },
    column,
  );
}

interface ValueList {
  /** By their text. */
  values: Map<string, Value>;
  /** Once values have been dropped, the greatest that was kept. */
  bound: Value | undefined;
}

/** Keeps the least values, so that the list is the same in whatever order the lines were read. */
function trimmed({ values, bound }: ValueList): ValueList {
  const ordered = [...values].map(([text, value]) => ({ text, value, order: new OrderKey(value) }));
  const kept = ordered.sort((a, b) => compareValues(a.order, b.order)).slice(0, MAX_LISTED_VALUES);
  return {
    values: new Map(kept.map(({ text, value }) => [text, value])),
    bound: kept.length < values.size ? kept.at(-1)?.value : bound,
  };
}

function addToList(list: ValueList, value: Value): void {
  const text = textOf(value);
  // As in the key of a group, `500` wins over `"500"` and `true` over `"true"`.
  if (typeof value === "string" && list.values.has(text)) return;
  if (list.bound !== undefined && compareValues(value, list.bound) > 0) return;
  list.values.set(text, typeof value === "string" ? typedValue(value) : value);
  if (list.values.size > 2 * MAX_LISTED_VALUES) Object.assign(list, trimmed(list));
}

/** The different values of a group, in order. */
export function valueListAccumulator(column: string): Accumulator {
  const isCut = ({ values, bound }: ValueList): boolean => bound !== undefined || values.size > MAX_LISTED_VALUES;
  return new StateAccumulator<ValueList>(
    {
      start: () => ({ values: new Map(), bound: undefined }),
      add: addToList,
      merge(list, other) {
        for (const value of other.values.values()) addToList(list, value);
        list.bound ??= other.bound;
      },
      result: (list) => (list.values.size === 0 ? undefined : [...trimmed(list).values.values()]),
      notes: (lists) =>
        lists.some(isCut) ? [`${column} lists only the lowest ${MAX_LISTED_VALUES} values of a group`] : [],
      memory: {
        size: ({ values }) => values.size,
        shrink(list) {
          if (list.values.size > MAX_LISTED_VALUES) Object.assign(list, trimmed(list));
        },
      },
    },
    column,
  );
}
