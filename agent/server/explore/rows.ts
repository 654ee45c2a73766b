/** The engine's lines and rows in the form that the page gets. */

import { type Fields, textOf } from "../../../core/fields/values.ts";
import type { LogLine } from "../../../core/query/fields/log-line.ts";
import type { Condition } from "../../../core/query/language/syntax.ts";
import { matchRanges } from "../../../core/query/match/match-ranges.ts";
import type { Cell, Line } from "../api.ts";

const MAX_LINE_LENGTH = 32_000;
const MAX_MARKS = 100;

/** With a filter, the parts of the line that match it are marked. */
export function shownLine(line: LogLine, filter?: Condition): Line {
  const { source, offset, timeMs } = line;
  const text = line.text.slice(0, MAX_LINE_LENGTH);
  const level = line.get("_level");
  return {
    archive: source.isOfSeveral ? source.archive : undefined,
    key: source.key,
    offset,
    host: source.host,
    stream: source.stream,
    labels: source.labels,
    timeMs,
    level: level === undefined ? undefined : textOf(level),
    header: source.layout?.header,
    text,
    omitted: line.text.length - text.length || undefined,
    marks: filter ? matchRanges(filter, text).slice(0, MAX_MARKS) : [],
  };
}

export function cellsOf(rows: readonly Fields[], columns: readonly string[]): Cell[][] {
  return rows.map((row) => columns.map((column) => row.get(column) ?? null));
}
