/** The routes that run the user's query: for the screen, and for a file. */

import type { Fields } from "../../../core/lines/fields/values.ts";
import type { LogLine } from "../../../core/reading/query/fields/log-line.ts";
import { PipeWatch } from "../../../core/reading/query/hints.ts";
import type { ParsedQuery } from "../../../core/reading/query/language/syntax.ts";
import { isStatsPipe } from "../../../core/reading/query/pipes/stats.ts";
import { isAggregate, isProjection } from "../../../core/reading/query/pipes/table.ts";
import { ROW_FORMATS, shownColumns } from "../../../core/reading/query/row-formats.ts";
import { inSlices } from "../../../core/reading/query/run/in-slices.ts";
import type { QueryOptions, QueryProgress } from "../../../core/reading/query/run/options.ts";
import type { Outline, StreamRoutes } from "../api.ts";
import type { AnswerEnding, StreamingJob } from "../job.ts";
import { copiesOf } from "./copies.ts";
import { sendFilterHints, sendMistake } from "./hints.ts";
import { runRecentFirst } from "./recent-first.ts";
import { MAX_ROWS } from "./requests.ts";
import { cellsOf, listedLine } from "./rows.ts";
import { type PreparedSearch, prepareSearch } from "./search.ts";

/** Events stay small, so that the page can draw between them. */
const ROWS_PER_EVENT = 1000;

export function queryOutline({ columns, pipes }: ParsedQuery): Outline {
  const last = pipes.findLast((pipe) => isAggregate(pipe) || isProjection(pipe));
  if (!isStatsPipe(last)) return { columns };
  const bin = last.keys.find(({ binMs }) => binMs);
  const keys = last.keys.map(({ field }) => field);
  const addsUp = last.measures.map(({ kind }) => kind === "count" || kind === "sum" || kind === "rate");
  return { columns, groups: { keys, addsUp, timeKey: bin && last.keys.indexOf(bin), binMs: bin?.binMs } };
}

/** Hands the first `limit` rows to `take`. */
async function firstRows(
  { stores }: StreamingJob,
  { query, selection, options }: PreparedSearch,
  limit: number,
  take: (rows: Fields[]) => Promise<void>,
): Promise<AnswerEnding> {
  let left = limit;
  // One row more than the limit tells whether the result was cut.
  for await (const rows of runRecentFirst(stores, selection, query, limit + 1, options)) {
    const wanted = rows.slice(0, Math.max(left, 0));
    for (let at = 0; at < wanted.length; at += ROWS_PER_EVENT) await take(wanted.slice(at, at + ROWS_PER_EVENT));
    left -= rows.length;
  }
  return left < 0 ? "cut" : "complete";
}

async function sendResult(
  job: StreamingJob,
  request: StreamRoutes["query"],
  search: PreparedSearch,
  watch: PipeWatch,
): Promise<AnswerEnding> {
  const { query, selection } = search;
  const { columns, filter, pipes } = query;
  const start = { type: "start", ...queryOutline(query), ...selection, ...copiesOf(job, request, search) } as const;
  const limit = start.groups?.binMs ? MAX_ROWS : request.limit;
  const read = (take: (rows: Fields[]) => Promise<void>, more?: Partial<QueryOptions>): Promise<AnswerEnding> =>
    firstRows(job, { ...search, options: { ...search.options, ...more } }, limit, (rows) => {
      watch.add(rows);
      return take(rows);
    });
  await job.send(start);
  if (query.hasEveryField) {
    // The columns of `fields *` are known only once all rows are.
    const all: Fields[] = [];
    const names = new Set<string>();
    const ending = await read(async (rows) => {
      all.push(...rows);
      for (const row of rows) for (const name of row.names()) names.add(name);
    });
    const found = shownColumns(query, [{ names: () => [...names] }]);
    await job.send({ ...start, columns: found });
    for await (const rows of inSlices([all])) await job.send({ type: "rows", rows: cellsOf(rows, found) });
    return ending;
  }
  if (!columns) {
    return read((rows) =>
      job.send({ type: "lines", lines: rows.map((row) => listedLine(row as LogLine, filter, request.lineFields)) }),
    );
  }
  const showPartial = (rows: Fields[]): void =>
    void job.send({ type: "rows", rows: cellsOf(rows.slice(0, limit), columns), isPartial: true });
  // A partial table has not been through the pipes that follow the first aggregate.
  const onPartialTable = pipes.findIndex(isAggregate) === pipes.length - 1 ? showPartial : undefined;
  return read((rows) => job.send({ type: "rows", rows: cellsOf(rows, columns) }), { onPartialTable });
}

export async function streamQuery(job: StreamingJob, request: StreamRoutes["query"]): Promise<AnswerEnding> {
  const search = prepareSearch(job, request);
  const watch = new PipeWatch(search.query);
  let hasMatch = false;
  const onProgress = (progress: Readonly<QueryProgress>): void => {
    hasMatch ||= progress.matchedLines > 0;
    search.options.onProgress?.(progress);
  };
  const ending = await sendResult(job, request, { ...search, options: { ...search.options, onProgress } }, watch);
  if (hasMatch) await sendMistake(job, watch.likelyMistake(search.text));
  else await sendFilterHints(job, search);
  return ending;
}

export async function streamExport(job: StreamingJob, request: StreamRoutes["export"]): Promise<AnswerEnding> {
  const search = prepareSearch(job, request);
  // The fields that the page shows as columns come after those that every export of lines has.
  const hasPickedFields = !search.query.columns && request.format !== "text";
  const picked = [...new Set([...shownColumns(search.query, []), ...(request.lineFields ?? [])])];
  const format = ROW_FORMATS[request.format](hasPickedFields ? { ...search.query, columns: picked } : search.query);
  const ending = await firstRows(job, search, MAX_ROWS, (rows) => job.send({ type: "text", text: format.add(rows) }));
  await job.send({ type: "text", text: format.end() });
  return ending;
}
