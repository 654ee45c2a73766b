import type { Fields } from "../../../lines/fields/values.ts";
import type { ReadRequest } from "../../search/candidates.ts";
import type { ChunkListeners } from "../../search/line-chunks.ts";
import type { MergeOptions } from "../../search/merge.ts";
import type { Reader } from "../../search/unread.ts";
import type { ColumnUse } from "../columns/use.ts";
import type { QueryCondition } from "../language/syntax.ts";
import type { ContextLines, LineOrder } from "../scan/scan-plan.ts";
import type { SqlOptions } from "../sql/engine.ts";

export const DEFAULT_MAX_GROUPS = 250_000;

export interface QueryProgress {
  /** The archives that were selected and are answered from neither the catalog nor columns, and their content's size. */
  archives: number;
  totalBytes: number;
  /** How many of their stored bytes are in a tier that charges for reading. */
  chargedBytes: number;
  /** Content that was searched. It stays below `totalBytes` when the index or the time range rules blocks out. */
  scannedBytes: number;
  matchedLines: number;
}

export interface QueryOptions
  extends Reader,
    ChunkListeners,
    Pick<ReadRequest, "onRuledOut">,
    Pick<MergeOptions, "firstWindowBytes" | "memoryBytes"> {
  /** Aborting ends all work, and the query then throws the signal's reason. */
  readonly signal?: AbortSignal | undefined;
  /** Default: oldest first. */
  readonly order?: LineOrder | undefined;
  /** True if lines in stored order must have their times. In any other order they do. */
  readonly needsTimes?: boolean | undefined;
  /** Adds the lines around each match. A limit then counts only the matches. */
  readonly context?: ContextLines | undefined;
  /** A line and the lines that continue it are one row, and the filter judges them together. */
  readonly wholeEntries?: boolean | undefined;
  /**
   * For the commands that answer as grep does: a line that a container runtime split stays in pieces, unless only the
   * joined line matches.
   */
  readonly keepsSplitLines?: boolean | undefined;
  /** `patterns` compares with the same range this much earlier. Parse the query with `hasBaseline`. */
  readonly baselineMs?: number | undefined;
  /** The zone of `_time` and of `bin()`. Default: UTC. */
  readonly timeZone?: string | undefined;
  /** The time from which an age such as `--since 1h` was counted back, so that `rate()` divides by exactly that age. */
  readonly nowMs?: number | undefined;
  readonly maxGroups?: number | undefined;
  /** Scans the archives also where column files could answer. */
  readonly ignoresColumns?: boolean | undefined;
  /** The query adds to this what it takes from column files. */
  readonly columnUse?: ColumnUse | undefined;
  /** Has a SQL engine read the column files. A query that it cannot answer is refused. */
  readonly sql?: SqlOptions | undefined;
  /** Until a line matches the query, the lines that are read anyway are tested against this filter too. */
  readonly nearMiss?: { readonly filter: QueryCondition; onFound(): void } | undefined;
  /** Called once the archives are selected, and then after each megabyte or so. */
  onProgress?(progress: Readonly<QueryProgress>): void;
  /** Called now and then while a table is being summed up, with the rows of its first pipe so far. */
  onPartialTable?(rows: Fields[]): void;
  /** Called with a sentence for each result that is approximate or leaves values out. */
  onApproximate?(note: string): void;
  /** Called at the end for each field of the query that no line had, with the nearest names that lines do have. */
  onMissingField?(name: string, nearestNames: readonly string[]): void;
}
