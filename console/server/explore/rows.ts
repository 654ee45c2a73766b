/** The engine's lines and rows in the form that the page gets. */

import { type Fields, textOf, type Value } from "../../../core/lines/fields/values.ts";
import type { LogLine } from "../../../core/reading/query/fields/log-line.ts";
import type { QueryCondition } from "../../../core/reading/query/language/syntax.ts";
import { matchRanges } from "../../../core/reading/query/match/match-ranges.ts";
import type { Digest, Line, TableCell } from "../api.ts";
import { digestOf } from "./digest.ts";

const MAX_LINE_LENGTH = 32_000;
const MAX_MARKS = 100;

export function shownLine(line: LogLine): Line {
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
    marks: [],
  };
}

const valueText = (value: Value): string => textOf(value).slice(0, MAX_LINE_LENGTH);
const marksIn = (text: string, filter: QueryCondition): Line["marks"] => matchRanges(filter, text).slice(0, MAX_MARKS);

/**
 * The line's digest with its matches marked. Undefined if a match is in what a digest leaves out or rewrites, such as a
 * quoted key.
 */
function markedDigest(
  { text, marks, values = [] }: Line,
  filter: QueryCondition,
  fields: readonly string[],
): Digest | undefined {
  const [first = ""] = text.split(/\r?\n/, 1);
  const digest = digestOf(first, fields);
  if (!digest) return undefined;
  const own = marksIn(digest.text, filter);
  const showsMatch = own.length > 0 || values.some((value) => value?.marks.length);
  return !showsMatch && marks.some(([start]) => start < first.length) ? undefined : { ...digest, marks: own };
}

/** A line of a query's result, with the parts that match the filter marked, and the values of `fields`. */
export function listedLine(line: LogLine, filter: QueryCondition, fields: readonly string[] = []): Line {
  const shown = shownLine(line);
  const marked = { ...shown, marks: marksIn(shown.text, filter) };
  const values = fields.map((name) => {
    const value = line.get(name);
    return value === undefined ? null : { text: valueText(value), marks: marksIn(valueText(value), filter) };
  });
  const extracted = [...(line.extracted ?? [])].flatMap(([name, value]) =>
    value === undefined ? [] : [[name, valueText(value)] as const],
  );
  return {
    ...marked,
    digest: markedDigest({ ...marked, values }, filter, fields),
    values: values.length > 0 ? values : undefined,
    extracted: extracted.length > 0 ? extracted : undefined,
  };
}

export function cellsOf(rows: readonly Fields[], columns: readonly string[]): TableCell[][] {
  return rows.map((row) => columns.map((column) => row.get(column) ?? null));
}
