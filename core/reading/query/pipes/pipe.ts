/** What a pipe declares about itself. The parser and the planner ask these questions, and know no pipe by its name. */

import type { Fields } from "../../../lines/fields/values.ts";
import type { TimeRange } from "../../../storage/catalog/time-range.ts";
import type { AggregateSettings, Aggregator } from "../aggregate/aggregator.ts";
import type { ColumnParser } from "../language/parse-columns.ts";
import type { Expression } from "../language/parse-expression.ts";
import type { Pipe, QueryCondition, SortKey, StatsPipe } from "../language/syntax.ts";
import type { FieldReaders } from "../match/matcher.ts";
import type { Clock } from "../match/value-matcher.ts";

/** Lines or the rows of a table, in batches. */
export type Rows = AsyncIterable<Fields[]>;
/** Gives the row to pass on, or undefined to drop the row. */
export type RowStep = (row: Fields) => Fields | undefined;

/** What all the pipes of a query share. It is plain data, so it can be sent to a worker thread. */
export interface PipeSettings extends AggregateSettings, Clock {
  /** The time range that the user asked about. */
  readonly askedRange: TimeRange;
}

export interface PipeContext {
  readonly settings: PipeSettings;
  readonly readers: FieldReaders;
}

export interface StreamContext extends PipeContext {
  /** How many of the pipe's rows the next pipe takes. */
  readonly wantedRows: number;
  /** Takes a sentence about a result that is approximate or leaves something out. */
  onNote(note: string): void;
}

/** What a pipe can ask of the SQL statement that is being built. */
export interface PipeInSql {
  keep(condition: QueryCondition): void;
  /** `factorOf` gives what a field's bare number is multiplied by, or undefined if it is taken as it is. */
  compute(field: string, expression: Expression, factorOf: (field: string) => number | undefined): void;
  summarize(pipe: StatsPipe): void;
}

interface Declarations<P extends Pipe> {
  readonly kind: P["kind"];
  /** How the pipe is written. Undefined for a pipe that only Cordwood's own code adds to a query. */
  readonly syntax?: {
    /** The pipe's name, and then what other query languages call it. */
    readonly names: readonly [string, ...string[]];
    /** An example and its meaning, for `--help`. */
    readonly help: readonly [example: string, meaning: string];
    /** Reads the text after the pipe's name. Throws QueryError. */
    parse(parser: ColumnParser): P;
  };
  /** True if the pipe gives its rows without waiting for the last one, so that it can work on a live stream. */
  readonly canFollow: boolean;
  /** The fields that the pipe needs, apart from those of its conditions. */
  fieldsRead?(pipe: P): readonly string[];
  /** The fields that the pipe adds to a row. */
  fieldsMade?(pipe: P): readonly string[];
  /** The filters that are part of the pipe. */
  conditions?(pipe: P): readonly QueryCondition[];
  /** The columns of the pipe's result. Without this, they are the columns that it was given and `fieldsMade`. */
  columns?(pipe: P, hasBaseline: boolean): readonly string[];
  /** Columns that a table for people leaves out, unless a later pipe names them. */
  readonly columnsForPrograms?: readonly string[];
  /** True if the pipe needs nothing of a line but its fields and its time, so that column files can serve it. */
  usesColumns?(pipe: P): boolean;
  /**
   * How the pipe works on lines in SQL. The pipes after `stats` need none: they run on this machine, on the table that
   * `stats` gives.
   */
  inSql?(pipe: P, sql: PipeInSql): void;
  /** True if the pipe runs a regular expression that the user wrote, outside its conditions. */
  readonly hasPattern?: boolean;
}

/** A pipe that looks at one row at a time, and passes a log line on as a log line. It can run on a scanning thread. */
interface LineStep<P> {
  readonly role: "line-step";
  step(pipe: P, context: PipeContext): RowStep;
}

/** A pipe that gives one row of a table for each row. Later pipes can still read the fields that it hides. */
interface Projection<P> {
  readonly role: "projection";
  step(pipe: P, context: PipeContext): RowStep;
  /** True if the pipe only chooses columns, so that it gives the same result anywhere in the query. */
  changesNoValue?(pipe: P): boolean;
  /** True if the result has every field of each row, beside the pipe's `columns`. */
  showsEveryField?(pipe: P): boolean;
}

/** A pipe that aggregates rows into a table. Each scanning thread can aggregate its own lines. */
interface Aggregate<P> {
  readonly role: "aggregate";
  aggregator(pipe: P, context: PipeContext): Aggregator;
  /** True if the result depends on which of two lines came first. */
  needsOrder?(pipe: P): boolean;
}

/** A pipe that must see all rows in order, and so runs on the main thread. */
interface WholeStream<P> {
  readonly role: "stream";
  run(pipe: P, rows: Rows, context: StreamContext): Rows;
  /** For a pipe that only orders rows. A scan can give its lines in that order, so that the pipe need not run. */
  order?(pipe: P): readonly SortKey[];
  /** For a pipe that takes only the first rows. A scan can stop after that many. */
  rowLimit?(pipe: P): number;
}

export type PipeDefinition<P extends Pipe = Pipe> = Declarations<P> &
  (LineStep<P> | Projection<P> | Aggregate<P> | WholeStream<P>);
