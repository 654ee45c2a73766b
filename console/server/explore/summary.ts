/** The counts that go with a query's lines: over time, by host and stream, and by field. */

import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../../core/base/units.ts";
import type { Fields } from "../../../core/lines/fields/values.ts";
import { fieldListOf, histogramOf, sourcesOf } from "../../../core/reading/query/derived.ts";
import type { ParsedQuery } from "../../../core/reading/query/language/syntax.ts";
import type { QueryOptions } from "../../../core/reading/query/run/options.ts";
import { narrowedSelection } from "../../../core/reading/query/run/plan.ts";
import { runQuery } from "../../../core/reading/query/run-query.ts";
import { selectAcross } from "../../../core/reading/search/across-stores.ts";
import type { TimeRange } from "../../../core/storage/catalog/time-range.ts";
import { timeSpanOf } from "../../../core/storage/catalog/time-span.ts";
import type { StreamRoutes } from "../api.ts";
import type { AnswerEnding, RequestJob, StreamingJob } from "../job.ts";
import { countsWholeEntries } from "./entries.ts";
import { queryOutline } from "./query.ts";
import { cellsOf } from "./rows.ts";
import { type PreparedSearch, prepareSearch } from "./search.ts";

const MAX_BINS = 150;
const VALUES_PER_FIELD = 10;
const SAMPLE_LINES = 2000;
const BIN_WIDTHS_MS = [
  10,
  100,
  1000,
  5000,
  10_000,
  30_000,
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE_MS),
  ...[1, 3, 6, 12].map((hours) => hours * HOUR_MS),
  ...[1, 3, 7, 30].map((days) => days * DAY_MS),
];

/**
 * The time range to draw. Without a start, the range begins at the oldest line, and ends at the newest unless an end is
 * given.
 */
async function drawnRange({ stores }: RequestJob, { selection, query }: PreparedSearch): Promise<[number, number]> {
  const { sinceMs, untilMs } = selection;
  if (sinceMs !== undefined) return [sinceMs, untilMs ?? Math.max(Date.now(), sinceMs)];
  let oldestMs = Infinity;
  let newestMs = -Infinity;
  for await (const file of selectAcross(stores, narrowedSelection(selection, query.filter))) {
    for (const { fromMs, toMs } of file.map(timeSpanOf)) {
      oldestMs = Math.min(oldestMs, fromMs);
      newestMs = Math.max(newestMs, toMs + 1);
    }
  }
  const endMs = untilMs ?? (newestMs > 0 ? newestMs : Date.now());
  return [Math.min(oldestMs, endMs - MINUTE_MS), endMs];
}

async function summaryQuery(
  job: RequestJob,
  search: PreparedSearch,
  kind: StreamRoutes["summary"]["kind"],
): Promise<TimeRange & { query: ParsedQuery }> {
  if (kind === "sources") return { query: sourcesOf(search.query) };
  if (kind === "fields") return { query: fieldListOf(search.query, VALUES_PER_FIELD, SAMPLE_LINES) };
  const [sinceMs, untilMs] = await drawnRange(job, search);
  const binMs = BIN_WIDTHS_MS.find((widthMs) => untilMs - sinceMs <= MAX_BINS * widthMs) ?? 365 * DAY_MS;
  return { query: histogramOf(search.query, binMs), sinceMs, untilMs };
}

export async function streamSummary(job: StreamingJob, request: StreamRoutes["summary"]): Promise<AnswerEnding> {
  const search = prepareSearch(job, { ...request, baseline: undefined });
  const { query, ...range } = await summaryQuery(job, search, request.kind);
  // The fields are those of a sample, which is read line by line in any case.
  const wholeEntries = request.kind === "fields" ? search.options.wholeEntries : countsWholeEntries(search.query);
  await job.send({ type: "start", ...queryOutline(query), ...range, countsEntries: wholeEntries });
  const sendRows = (rows: Fields[], isPartial: boolean): Promise<void> =>
    job.send({ type: "rows", rows: cellsOf(rows, query.columns ?? []), isPartial });
  const overBudget = new AbortController();
  const options: QueryOptions = {
    ...search.options,
    wholeEntries,
    signal: AbortSignal.any([job.signal, overBudget.signal]),
    onPartialTable: (rows) => void sendRows(rows, true),
    onProgress(progress) {
      search.options.onProgress?.(progress);
      if (progress.scannedBytes > (request.maxScannedBytes ?? Infinity)) overBudget.abort();
    },
  };
  try {
    for await (const rows of runQuery(job.stores, search.selection, query, options)) await sendRows(rows, false);
    return "complete";
  } catch (error) {
    if (overBudget.signal.aborted) return "cut";
    throw error;
  }
}
