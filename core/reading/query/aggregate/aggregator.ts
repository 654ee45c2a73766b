import type { Fields } from "../../../lines/fields/values.ts";

export interface Table {
  readonly rows: Fields[];
  /** A sentence for each result that is approximate, with its error. */
  readonly notes: string[];
}

/** Aggregates rows. Each thread has its own aggregator, and the main thread merges what the others have gathered. */
export interface Aggregator<Partial = unknown> {
  /** `weight` is the number of equal rows that this row stands for. */
  add(row: Fields, weight: number): void;
  /** Gives what was gathered as plain data, and starts afresh. */
  drain(): Partial;
  /** `isBaseline` marks rows from the earlier range of a comparison. */
  merge(partial: Partial, isBaseline: boolean): void;
  table(): Table;
}

export interface AggregateSettings {
  readonly maxGroups: number;
  readonly timeZone?: string | undefined;
  readonly hasBaseline: boolean;
}
