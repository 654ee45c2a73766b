/** Live tail: a query's newest lines, and then each line that arrives, oldest first. */
import { UsageError } from "../../../core/base/errors.ts";
import type { LogLine } from "../../../core/reading/query/fields/log-line.ts";
import { followQuery } from "../../../core/reading/query/follow/follow-query.ts";
import type { Search } from "../api.ts";
import type { AnswerEnding, StreamingJob } from "../job.ts";
import { copiesOf } from "./copies.ts";
import { sendFilterHints } from "./hints.ts";
import { listedLine } from "./rows.ts";
import { prepareSearch } from "./search.ts";

const FIRST_LINES = 200;
const POLL_MS = 2000;

/** Runs until the browser closes the connection. */
export async function streamTail(job: StreamingJob, request: Search): Promise<AnswerEnding> {
  const search = prepareSearch(job, { ...request, until: undefined, isOldestFirst: false });
  const { query, selection, options } = search;
  if (query.columns) {
    throw new UsageError("live tail shows lines only", { advice: "Remove the pipes that make a table." });
  }
  await job.send({ type: "start", ...copiesOf(job, request, search) });
  const found = followQuery(job.stores, selection, query, {
    ...options,
    latestCount: FIRST_LINES,
    pollMs: POLL_MS,
    onOutageOver: (message) => void job.send({ type: "warning-over", message }),
    async onCaughtUp({ matches }) {
      if (matches > 0) return;
      // The page waits for a first list of lines, even an empty one.
      await job.send({ type: "lines", lines: [] });
      await sendFilterHints(job, search);
    },
  });
  for await (const rows of found)
    await job.send({
      type: "lines",
      lines: rows.map((row) => listedLine(row as LogLine, query.filter, request.lineFields)),
    });
  return "complete";
}
