/** Runs a query on what has arrived since a follower's last look. */
import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import type { Filter } from "../../../storage/catalog/select.ts";
import type { TimeRange } from "../../../storage/catalog/time-range.ts";
import type { Store } from "../../../storage/store/store.ts";
import type { NewLines } from "../../search/live/follow.ts";
import type { LogLine } from "../fields/log-line.ts";
import type { ParsedQuery } from "../language/syntax.ts";
import type { QueryOptions } from "../run/options.ts";
import { leadingLineSteps, planQuery } from "../run/plan.ts";
import { ScanSession } from "../run/scan-session.ts";

/**
 * Files with lines that were already read must be read whole. Keeping those files apart lets the index skip blocks of
 * the other files.
 */
function runsOfLikeFiles({ files, seenLines }: NewLines): ArchivedFile[][] {
  const runs: ArchivedFile[][] = [];
  let wasSeen: boolean | undefined;
  for (const file of files) {
    const isSeen = file.some(({ key }) => seenLines.get(key)?.length);
    if (isSeen !== wasSeen) runs.push([]);
    runs.at(-1)?.push(file);
    wasSeen = isSeen;
  }
  return runs;
}

/** The matching lines that have arrived, in stored order, without those that were read before. */
export async function* arrivedLines(
  session: ScanSession,
  arrivals: NewLines,
  range: TimeRange,
): AsyncGenerator<LogLine[]> {
  for (const problem of arrivals.missingParts) session.listeners.onUnread(problem);
  const reading = { seenLines: arrivals.seenLines, continuesLogs: true };
  for (const files of runsOfLikeFiles(arrivals))
    for await (const hits of session.hitsIn(files, range, reading)) yield hits.map((hit) => session.lineOf(hit));
}

/**
 * The lines among `arrivals` that pass a query's filter and the pipes such as `extract` and `where` that follow it. The
 * query must have no `in()`.
 */
export async function* readArrivals(
  store: Store,
  arrivals: NewLines,
  selection: Filter,
  query: ParsedQuery,
  options: QueryOptions,
): AsyncGenerator<LogLine[]> {
  const ofLines = { ...query, pipes: leadingLineSteps(query.pipes) };
  const { scan } = planQuery(ofLines, selection, { ...options, order: "stored", needsTimes: true });
  const ended = new AbortController();
  const signal = options.signal ? AbortSignal.any([options.signal, ended.signal]) : ended.signal;
  try {
    yield* arrivedLines(await ScanSession.open(store, selection, scan, options, signal), arrivals, selection);
  } finally {
    ended.abort();
  }
}
