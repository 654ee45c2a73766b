/** Suggests how to finish the word at the caret: a field, one of its values, or a pipe. */

import { writtenName, writtenValue } from "./query-text.ts";
import type { Facet } from "./summaries.ts";

const MAX_SUGGESTIONS = 8;
const PIPES = {
  stats: "stats count(), p95(ms) by path",
  top: "top 10 ip",
  math: "math 100 * bad / n as pct",
  fill: "after stats, rows for empty bins",
  patterns: "group similar lines",
  fields: "fields _time, status",
  extract: 'extract "took <ms>ms"',
  where: "where count:>10",
  sort: "sort -count",
  limit: "limit 20",
  format: 'format "$_host $status"',
};

export interface Suggestion {
  /** Replaces the text from `start` up to the caret. */
  readonly text: string;
  readonly start: number;
  readonly hint: string;
}

function candidates(before: string, facets: readonly Facet[]): { typed: string; options: [string, string][] } {
  const [, pipe] = /(?<!\|)\|\s*(\w*)$/.exec(before) ?? [];
  if (pipe !== undefined)
    return { typed: pipe, options: Object.entries(PIPES).map(([name, hint]) => [`${name} `, hint]) };
  const [, field, value] = /([A-Za-z_@][\w@.-]*):("[^"]*|[^\s"()]*)$/.exec(before) ?? [];
  if (value !== undefined) {
    const values = facets.find((facet) => facet.field === field)?.values ?? [];
    return { typed: value, options: values.map((each) => [`${writtenValue(each.value)} `, String(each.count)]) };
  }
  const [name] = /(?<![\w"])[A-Za-z_@][\w@.-]*$/.exec(before) ?? [];
  const ending = before.includes("|") ? "" : ":";
  return {
    typed: name ?? "",
    options: name ? facets.map((facet) => [writtenName(facet.field) + ending, "field"]) : [],
  };
}

/** `before` is the query up to the caret. `host` finds `_host`, and `/api` finds `"/api"`. */
export function suggest(before: string, facets: readonly Facet[]): Suggestion[] {
  const { typed, options } = candidates(before, facets);
  const bare = (text: string): string => text.replace(/^["_]/, "").toLowerCase();
  return options
    .filter(([text]) => bare(text).startsWith(bare(typed)) && text.trim() !== typed)
    .slice(0, MAX_SUGGESTIONS)
    .map(([text, hint]) => ({ text, hint, start: before.length - typed.length }));
}
