import type { Fields, Value } from "../../../lines/fields/values.ts";

/** The current time and zone, for reading a time in a query such as `_time:>1h`. */
export interface Clock {
  readonly nowMs: number;
  /** Undefined for UTC. */
  readonly timeZone?: string | undefined;
}

export type ValueMatcher = (value: Value, row: Fields) => boolean;
