/** The input and output of a scanner. All of it is plain data, so it can be sent between threads. */

import { compareLists, type Value } from "../../../lines/fields/values.ts";
import type { TimeRange } from "../../../storage/catalog/time-range.ts";
import type { TimeBasis } from "../../search/line-times.ts";
import { compareByTime, type TimedLine } from "../../search/merge.ts";
import type { ContextPlace, LineSource } from "../fields/log-line.ts";
import type { ValueTallies } from "../fields/value-notes.ts";
import type { Pipe, QueryCondition, SortKey } from "../language/syntax.ts";
import type { PipeSettings } from "../pipes/pipe.ts";

/** `stored` is the order of `cat`: one rotated file after the other. */
export type LineOrder = "oldest-first" | "newest-first" | "stored";

/** How many lines to add around each match. */
export interface ContextLines {
  readonly before: number;
  readonly after: number;
}

/** The part of a query that runs on every thread. */
export interface ScanPlan extends PipeSettings {
  readonly filter: QueryCondition;
  readonly lineSteps: readonly Pipe[];
  /** If set, the scanner aggregates lines instead of returning them. */
  readonly aggregate: Pipe | undefined;
  /** Lines are ordered by these keys, and then by `order`. */
  readonly sortKeys: readonly SortKey[];
  readonly order: LineOrder;
  /** Only this many of the first matches are wanted. */
  readonly limit: number | undefined;
  readonly context: ContextLines | undefined;
  readonly wholeEntries: boolean;
  readonly needsTimes: boolean;
  /** True if `aggregate` puts lines in order, for which it needs every digit of their stamps. */
  readonly aggregatesInOrder: boolean;
  readonly hasPattern: boolean;
}

/** Says where some whole lines of one archive come from. */
export interface ScanChunk {
  /** Where the lines start in the archive's content. */
  readonly offset: number;
  readonly source: LineSource;
  readonly archiveNumber: number;
  readonly timeBasis: TimeBasis | undefined;
  /** Undefined if no line of the chunk can be outside the time range. */
  readonly range: TimeRange | undefined;
  /** True if the first line comes straight after the last line that was scanned of the same host and stream. */
  readonly follows: boolean;
}

/** A chunk with its lines, which are valid only until the next chunk is asked for. */
export interface FilledChunk {
  readonly chunk: ScanChunk;
  readonly bytes: Buffer;
  /** The same lines as Latin-1 text, if that is at hand. */
  readonly text?: string | undefined;
}

export interface ScanBatch {
  readonly memory: SharedArrayBuffer;
  /** Each chunk, with where its lines are in the memory. */
  readonly places: ReadonlyArray<{ readonly chunk: ScanChunk; readonly start: number; readonly end: number }>;
}

export interface Hit extends TimedLine {
  readonly source: LineSource;
  readonly extracted?: Map<string, Value | undefined> | undefined;
  readonly place?: ContextPlace | undefined;
  readonly sortValues?: ReadonlyArray<Value | undefined> | undefined;
}

export interface ScanResult {
  readonly hits: Hit[];
  readonly matchedLines: number;
  /** What the aggregator has gathered since it was last drained. */
  readonly partial?: unknown;
  /** Each of the query's fields that a line of these chunks had, with that line's stream. */
  readonly seenFields: ReadonlyArray<readonly [name: string, stream: string]>;
  /** The values that the filter and `math` could not use since the last result. */
  readonly tallies?: ValueTallies;
  /** True if the last wanted match and its context are among the hits, so that nothing more needs to be read. */
  readonly isDone?: boolean | undefined;
}

export function hitOrder({ sortKeys, order }: ScanPlan): (a: Hit, b: Hit) => number {
  return (a, b) =>
    compareLists(a.sortValues ?? [], b.sortValues ?? [], sortKeys) ||
    (order === "newest-first" ? compareByTime(b, a) : compareByTime(a, b));
}
