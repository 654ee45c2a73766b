/** The counts for the histogram and the side bar. Each kind has a request of its own. */
import { useEffect, useMemo, useState } from "preact/hooks";
import type { ApiProblem, Search, SummaryKind, TableCell } from "../../server/api.ts";
import { type StreamedAnswer, useStream } from "../shared/use-stream.ts";
import { useResettingState } from "./use-resetting-state.ts";

/** Counting starts automatically, so it reads no more than this until the user clicks "Count everything". */
export const AUTOMATIC_SCAN_BYTES = 500_000_000;

/** Under a live tail, the counts are renewed this soon after a line arrives, and this often while none does. */
const RENEW_SOON_MS = 1000;
const RENEW_IDLE_MS = 60_000;
/** Slow counts rest this many times as long as they took, so that a tail does not keep the server busy. */
const REST_FACTOR = 4;

export interface Facet {
  readonly field: string;
  /** Set for a field that is counted in all lines, and not in a sample. */
  readonly title?: string;
  readonly values: ReadonlyArray<{ readonly value: string; readonly count: number }>;
}

export interface Summaries extends Readonly<Record<SummaryKind, StreamedAnswer>> {
  /** Levels, hosts, streams, archives and labels for all lines, then the fields of a sample. */
  readonly facets: readonly Facet[];
  /** Why the newest counting failed. */
  readonly problem: ApiProblem | undefined;
  countAll(): void;
}

/** Adds up the last column of a table for each value of another. */
function tally(field: string, title: string, rows: readonly TableCell[][], column: number): Facet {
  const counts = new Map<string, number>();
  for (const row of rows) {
    const value = String(row[column]);
    if (row[column] !== null) counts.set(value, (counts.get(value) ?? 0) + Number(row.at(-1)));
  }
  return {
    field,
    title,
    values: [...counts].map(([value, count]) => ({ value, count })).sort((a, b) => b.count - a.count),
  };
}

/** One facet for each label. A cell of `column` has all the labels of its row's lines. */
function labelFacets(rows: readonly TableCell[][], column: number): Facet[] {
  const byName = new Map<string, TableCell[][]>();
  for (const row of rows) {
    for (const [name, value] of Object.entries(row[column] ?? {})) {
      if (!byName.has(name)) byName.set(name, []);
      byName.get(name)?.push([value, row.at(-1) ?? 0]);
    }
  }
  return [...byName.keys()].sort().map((name) => tally(`_label.${name}`, `Label ${name}`, byName.get(name) ?? [], 0));
}

type CountingRuns = Readonly<Record<SummaryKind, StreamedAnswer>>;

const isSettled = ({ status }: StreamedAnswer): boolean => status !== "waiting" && status !== "running";

/** Calls `renew` some time after all of the counts have ended, and sooner if `lines` has changed since they began. */
function useRenewal(counts: CountingRuns, lines: object | undefined, renew: () => void): void {
  const runs = Object.values(counts);
  const began = useMemo(() => ({ atMs: Date.now(), lines }), [counts.histogram]);
  const haveEnded = runs.every(isSettled);
  const tookMs = useMemo(() => Date.now() - began.atMs, [began, haveEnded]);
  const isStale = lines !== began.lines || runs.some(({ problem }) => problem && !problem.isMistake);
  useEffect(() => {
    if (!lines || !haveEnded) return undefined;
    const timer = setTimeout(renew, Math.max(isStale ? RENEW_SOON_MS : RENEW_IDLE_MS, REST_FACTOR * tookMs));
    return () => clearTimeout(timer);
  }, [began, haveEnded, isStale, !lines]);
}

/**
 * No request is made while `search` is undefined, so that counting does not slow down the first lines of the result.
 * With the `liveLines` of a tail, the counts follow them. The old counts stay until the new are whole.
 */
export function useSummaries(search: Search | undefined, attempt: number, liveLines?: object): Summaries {
  const key = JSON.stringify([search, attempt]);
  const [isUnlimited, setUnlimited] = useResettingState<boolean>(JSON.stringify(search));
  const [round, setRound] = useState(0);
  const asked = search && { ...search, maxScannedBytes: isUnlimited ? undefined : AUTOMATIC_SCAN_BYTES };
  const newest = {
    histogram: useStream("summary", asked && { ...asked, kind: "histogram" }, attempt + round),
    sources: useStream("summary", asked && { ...asked, kind: "sources" }, attempt + round),
    fields: useStream("summary", asked && { ...asked, kind: "fields" }, attempt + round),
  };
  useRenewal(newest, liveLines, () => setRound(round + 1));
  const problem = Object.values(newest).find((run) => run.problem)?.problem;
  const kept = useMemo<{ counts?: CountingRuns }>(() => ({}), [key, isUnlimited]);
  if (!problem && Object.values(newest).every(isSettled)) kept.counts = newest;
  const { histogram, sources, fields } = kept.counts ?? newest;
  const archives = tally("_archive", "Archives", sources.rows, 3);
  const builtIn = [
    tally("_level", "Levels", histogram.rows, 1),
    tally("_host", "Hosts", sources.rows, 0),
    tally("_stream", "Streams", sources.rows, 1),
    { ...archives, values: archives.values.length > 1 ? archives.values : [] },
    ...labelFacets(sources.rows, 2),
  ];
  const sampled = fields.rows.map(([field, , values]) => ({ field: String(field), values: values as Facet["values"] }));
  const facets = [...builtIn, ...sampled.filter(({ field }) => !builtIn.some((facet) => facet.field === field))];
  return { histogram, sources, fields, facets, problem, countAll: () => setUnlimited(true) };
}
