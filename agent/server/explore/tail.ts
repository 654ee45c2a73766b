/** Live tail: a query's newest lines, and then each line that arrives, oldest first. */
import { UsageError } from "../../../core/errors.ts";
import type { LogLine } from "../../../core/query/fields/log-line.ts";
import { followQuery } from "../../../core/query/follow/follow-query.ts";
import type { Search } from "../api.ts";
import type { Ending, StreamingJob } from "../job.ts";
import { shownLine } from "./rows.ts";
import { commandFor, prepareSearch } from "./search.ts";

const FIRST_LINES = 200;
const POLL_MS = 2000;

/** Runs until the browser closes the connection. */
export async function streamTail(job: StreamingJob, request: Search): Promise<Ending> {
  const search = prepareSearch(job, { ...request, until: undefined, isOldestFirst: false });
  const { query, selection, options } = search;
  if (query.columns) {
    throw new UsageError("live tail shows lines only", { advice: "Remove the pipes that make a table." });
  }
  await job.send({ type: "start", command: commandFor(job, request, search) });
  const found = followQuery(job.stores, selection, query, {
    ...options,
    wholeEntries: true,
    latestCount: FIRST_LINES,
    pollMs: POLL_MS,
    // The page waits for a first list of lines, even an empty one.
    onCaughtUp: async ({ matches }) => (matches === 0 ? job.send({ type: "lines", lines: [] }) : undefined),
  });
  for await (const rows of found)
    await job.send({ type: "lines", lines: rows.map((row) => shownLine(row as LogLine, query.filter)) });
  return "complete";
}
