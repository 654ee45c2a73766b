/** Searches, and the events that answer them. */
import type { ApiProblem } from "./problem.ts";

/** A query and its time range. `since` and `until` are written as for the flags of the same names. */
export interface Search {
  readonly query: string;
  readonly since?: string | undefined;
  readonly until?: string | undefined;
  readonly timeZone?: string | undefined;
  /** Globs, as for `--from-host`. */
  readonly hosts?: readonly string[] | undefined;
  /** For each label's name, globs of which its value must match one, as for `--label`. */
  readonly labels?: Readonly<Record<string, readonly string[]>> | undefined;
  readonly includeUndated?: boolean | undefined;
  /** For `patterns`: a length of time such as `1d`, or `previous` for the length of the range. */
  readonly baseline?: string | undefined;
  readonly isOldestFirst?: boolean | undefined;
  /** The fields whose `values` each line is to have. */
  readonly lineFields?: readonly string[] | undefined;
}

/** Where a line is stored. */
export interface LinePlace {
  /** The location of its store. Set only if the console reads several. */
  readonly archive?: string | undefined;
  readonly key: string;
  readonly offset: number;
  readonly host: string;
  readonly stream: string;
  readonly timeMs: number;
}

/** A line, with the lines that continue it, such as a stack trace. */
export interface Line extends LinePlace {
  readonly level?: string | undefined;
  readonly labels?: Readonly<Record<string, string>> | undefined;
  /** The line that names the columns of this one. */
  readonly header?: string | undefined;
  readonly text: string;
  /** How many characters were cut from the end of a very long `text`. */
  readonly omitted?: number | undefined;
  /** The parts of `text` that match the query. */
  readonly marks: ReadonlyArray<readonly [start: number, end: number]>;
  /** For JSON and logfmt, the first line of `text` made easier to read. */
  readonly digest?: Digest | undefined;
  /** The value of each of the search's `lineFields`. */
  readonly values?: ReadonlyArray<Pick<Line, "text" | "marks"> | null> | undefined;
  /** The fields that `extract` and `math` have added. */
  readonly extracted?: FieldPairs | undefined;
}

/** A line's message, which is the first `messageLength` characters of `text`, and then its other fields. */
export interface Digest extends Pick<Line, "text" | "marks"> {
  readonly messageLength: number;
}

type FieldPairs = ReadonlyArray<readonly [name: string, value: string]>;

export type TableCell = string | number | boolean | object | null;

export interface ApiProgress {
  readonly archives: number;
  readonly totalBytes: number;
  readonly chargedBytes: number;
  readonly scannedBytes: number;
}

export interface UnreadArchive {
  /** Set only if the console reads several stores. */
  readonly location?: string | undefined;
  readonly key: string;
  readonly kind: string;
  readonly problem: string;
  readonly advice: string;
}

/** Describes a table from `stats` or `top`, whose columns are its keys and then its measures. */
interface GroupedTable {
  /** The field of each key. */
  readonly keys: readonly string[];
  /** For each measure, true if it is a count or a sum. */
  readonly addsUp: readonly boolean[];
  /** The position in `keys` of the key that is a `bin()`, and the bin's width. */
  readonly timeKey?: number | undefined;
  readonly binMs?: number | undefined;
}

/** A search in the forms that can be used outside the console. */
export interface Copies {
  /** The `cordwood query` command that gives the same result. */
  readonly command: string;
  /** YAML for one of a dashboard's `panels`, and for one of `alert_rules.content`. Absent if the query has a control character. */
  readonly panel?: string | undefined;
  readonly alertRule?: string | undefined;
}

export interface Outline extends Partial<Copies> {
  /** Undefined when the result is lines. */
  readonly columns?: readonly string[] | undefined;
  readonly groups?: GroupedTable | undefined;
  readonly sinceMs?: number | undefined;
  readonly untilMs?: number | undefined;
  /** For a summary, true if a line counts as one with the lines that continue it. */
  readonly countsEntries?: boolean | undefined;
  /** For a panel: when the run began. It may have begun for someone else, before this request came. */
  readonly askedAtMs?: number | undefined;
}

/** One line of a streamed answer. The last is always `done` or `failed`. */
export type StreamEvent =
  | ({ readonly type: "start" } & Outline)
  | { readonly type: "lines"; readonly lines: readonly Line[] }
  /** A partial table is replaced by the next `rows` event. */
  | { readonly type: "rows"; readonly rows: readonly TableCell[][]; readonly isPartial?: boolean }
  | { readonly type: "text"; readonly text: string }
  | ({ readonly type: "progress" } & ApiProgress)
  | ({ readonly type: "unread" } & UnreadArchive)
  | ({ readonly type: "warning" } & ApiProblem)
  /** The cause of the warning with this message has passed. */
  | { readonly type: "warning-over"; readonly message: string }
  /** What a query that found nothing may have been meant to say. */
  | ({ readonly type: "hint" } & ApiProblem)
  | ({ readonly type: "failed" } & ApiProblem)
  /** `isCut` means that a limit of the request ended the work before the result was complete. */
  | { readonly type: "done"; readonly isCut: boolean };

export type SummaryKind = "histogram" | "sources" | "fields";
export type ExportFormat = "text" | "jsonl" | "csv";

/** The routes that answer with a stream of events, each with its request. */
export interface StreamRoutes {
  /** A table over time is not cut at `limit`, because its chart would lose the latest bins. */
  query: Search & { readonly limit: number };
  /** As `query`, but equal requests share a run and its answer for some seconds. `isFresh` starts a new run. */
  panel: StreamRoutes["query"] & { readonly isFresh?: boolean | undefined };
  summary: Search & { readonly kind: SummaryKind; readonly maxScannedBytes?: number | undefined };
  tail: Search;
  export: Search & { readonly format: ExportFormat };
  around: LinePlace & { readonly scope: "log" | "fleet"; readonly lines: number };
}

export interface ExploreRoutes {
  fields: [Pick<Line, "text" | "header" | "archive"> & { readonly stream?: string | undefined }, FieldPairs];
  /** The settings' saved queries. */
  queries: [Record<string, never>, ReadonlyArray<{ readonly name: string; readonly query: string }>];
  /** The same range, written so that it means the same in every time zone. An age such as `2h` stays an age. */
  times: [Pick<Search, "since" | "until" | "timeZone">, Pick<Search, "since" | "until">];
}
