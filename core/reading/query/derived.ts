/**
 * Builds the queries that summarise another query's lines: counts over time, counts by source, and a list of fields.
 */

import { LABELS_FIELD } from "../../base/labels.ts";
import { ARCHIVE_FIELD } from "./fields/source-fields.ts";
import { withPipe } from "./language/parse.ts";
import type { GroupKey, ParsedQuery, StatsPipe } from "./language/syntax.ts";
import type { FieldListPipe } from "./pipes/field-list.ts";
import { withLimit } from "./pipes/limit.ts";
import { leadingLineSteps } from "./run/plan.ts";

/** The lines of a query: its filter, and the pipes such as `extract` and `where` that follow it. */
function linesOf({ filter, pipes }: ParsedQuery): ParsedQuery {
  return { filter, pipes: leadingLineSteps(pipes), columns: undefined };
}

/** Adds `stats count() by KEYS` to a query. */
export function counted(query: ParsedQuery, keys: readonly GroupKey[] = []): ParsedQuery {
  const stats: StatsPipe = { kind: "stats", keys, measures: [{ kind: "count", field: undefined, column: "count" }] };
  return withPipe(query, stats);
}

/** Counts a query's lines by time and level. A bin with no lines has no row. */
export function histogramOf(query: ParsedQuery, binMs: number): ParsedQuery {
  const keys = [
    { field: "_time", binMs, column: "_time" },
    { field: "_level", column: "_level" },
  ];
  return counted(linesOf(query), keys);
}

/** Counts a query's lines by host, stream, labels and store. */
export function sourcesOf(query: ParsedQuery): ParsedQuery {
  const keys = ["_host", "_stream", LABELS_FIELD, ARCHIVE_FIELD].map((field) => ({ field, column: field }));
  return counted(linesOf(query), keys);
}

/**
 * Lists the fields of a query's lines, `_host`, `_stream` and `_level` among them. `count` is the number of lines that
 * have the field, and `values` is a list of `{ value, count }`, each count being too low by at most `undercount`.
 * With `sampleLines`, only that many of the first lines are looked at.
 */
export function fieldListOf(query: ParsedQuery, valuesPerField: number, sampleLines?: number): ParsedQuery {
  const listing: FieldListPipe = { kind: "field-list", valuesPerField };
  return withPipe(withLimit(linesOf(query), sampleLines), listing);
}
