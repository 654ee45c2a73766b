/** The changes of view that several parts of Explore make. */
import type { Search } from "../../server/api.ts";
import { type AddressView, change, hostsOf, labelPairsOf, open, viewOf } from "../shared/address.tsx";
import { instant } from "../shared/format.ts";
import { facetTest, linesQuery, withCondition, writtenValue } from "./query-text.ts";

function labelsOf(view: AddressView): Search["labels"] {
  const globs = new Map<string, string[]>();
  for (const pair of labelPairsOf(view)) {
    const [name = "", value = ""] = pair.split(/\s*=\s*(.*)/s);
    globs.set(name, [...(globs.get(name) ?? []), value]);
  }
  return Object.fromEntries(globs);
}

export function searchOf(view: AddressView): Search {
  const { q = "", since, until, tz, undated, order } = view;
  return {
    query: q,
    since,
    until,
    timeZone: tz,
    hosts: hostsOf(view),
    labels: labelsOf(view),
    includeUndated: !!undated,
    isOldestFirst: order === "oldest",
  };
}

const currentQuery = (): string => viewOf(location.search).q ?? "";

export function filterBy(field: string, value: string, isExcluded = false): void {
  change({ q: withCondition(currentQuery(), `${isExcluded ? "-" : ""}${facetTest(field, value)}`), line: undefined });
}

/** Goes from a row of a table or from a pattern to its lines. */
export function showLines(condition: string): void {
  change({ q: withCondition(linesQuery(currentQuery()), condition), tab: undefined, line: undefined });
}

/** Leaves behind all that narrows the present search, and keeps only the way in which lines are shown. */
export function findEverywhere(value: string): void {
  const { tz, order, columns, raw } = viewOf(location.search);
  open({ q: writtenValue(value), tz, order, columns, raw });
}

export function zoomTo(sinceMs: number, untilMs: number): void {
  change({ since: instant(sinceMs), until: instant(untilMs), live: undefined });
}
