/** Turns a scan into the rows that the later pipes get: lines in order, or one table. */

import { plural } from "../../../base/units.ts";
import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import type { TimeRange } from "../../../storage/catalog/time-range.ts";
import { mergeByTime } from "../../search/merge.ts";
import { Sorter } from "../../search/sorter.ts";
import type { Pipe } from "../language/syntax.ts";
import { conditionMatcher, FieldReaders } from "../match/matcher.ts";
import type { Rows } from "../pipes/pipe.ts";
import { aggregatorOf } from "../pipes/table.ts";
import { type Hit, hitOrder } from "../scan/scan-plan.ts";
import { baselineRange } from "./baseline.ts";
import { countFromCatalog } from "./catalog-counts.ts";
import { firstMatches } from "./first-matches.ts";
import { rowsOfTable } from "./later-pipes.ts";
import type { QueryOptions } from "./options.ts";
import type { ScanSession } from "./scan-session.ts";

const PARTIAL_TABLE_PAUSE_MS = 500;

const noteOnOutdatedCounts = (archives: number): string =>
  `the counts of ${plural(archives, "archive")} are an earlier release's, which may differ for split lines, JSON documents and a few levels. "cordwood maintain --rebuild" renews them`;

async function* sortedHits(session: ScanSession, range: TimeRange, options: QueryOptions): AsyncGenerator<Hit[]> {
  const sorter = new Sorter(hitOrder(session.plan), { ...options, limit: session.plan.limit });
  try {
    for await (const hits of session.hitsIn(session.expect(await session.list(range)), range)) sorter.add(hits);
    yield* sorter.take();
  } finally {
    sorter.close();
  }
}

async function* mergedHits(session: ScanSession, range: TimeRange, options: QueryOptions): AsyncGenerator<Hit[]> {
  const { order, limit, context } = session.plan;
  const files = session.expect(await session.list(range));
  // The edge of a time window would cut a match off from its context.
  const extent = context ? { firstWindowBytes: Infinity } : { limit };
  const ordering = { ...options, ...session.listeners, ...extent, isReversed: order === "newest-first" };
  const merged = mergeByTime(files, range, (some, window) => session.hitsIn(some, window), ordering);
  yield* context && limit !== undefined ? firstMatches(merged, files, limit, context) : merged;
}

export async function* orderedLines(session: ScanSession, range: TimeRange, options: QueryOptions): Rows {
  const { sortKeys, order } = session.plan;
  const inOrder =
    sortKeys.length > 0
      ? sortedHits(session, range, options)
      : order === "stored"
        ? session.hitsIn(undefined, range)
        : mergedHits(session, range, options);
  for await (const hits of inOrder) yield hits.map((hit) => session.lineOf(hit));
}

export async function* aggregatedRows(session: ScanSession, pipe: Pipe, range: TimeRange, options: QueryOptions): Rows {
  const { plan } = session;
  const readers = new FieldReaders(session.valueNotes);
  const context = { settings: plan, readers };
  const total = aggregatorOf(pipe, context);
  const ofCatalog = aggregatorOf(pipe, context);
  const matches = conditionMatcher(plan.filter, readers, plan);
  const ranges =
    options.baselineMs === undefined ? [range] : [range, baselineRange(range, options.baselineMs, plan.nowMs)];
  let shownAtMs = 0;
  for (const each of ranges) {
    const { counted, toRead, outdated } = countFromCatalog(await session.list(each), each, plan, session.reader);
    if (outdated > 0) options.onApproximate?.(noteOnOutdatedCounts(outdated));
    for (const { row, lines } of counted.filter((candidate) => matches(candidate.row))) {
      ofCatalog.add(row, lines);
      session.progress.matchedLines += lines;
    }
    total.merge(ofCatalog.drain(), each !== range);
    const addPartial = (partial: unknown): void => {
      if (partial === undefined) return;
      total.merge(partial, each !== range);
      if (!options.onPartialTable || Date.now() - shownAtMs < PARTIAL_TABLE_PAUSE_MS) return;
      options.onPartialTable(total.table().rows);
      shownAtMs = Date.now();
    };
    const answerHere = async (files: readonly ArchivedFile[]): Promise<void> => {
      const toScan =
        options.ignoresColumns || files.length === 0
          ? files
          : await (await import("../columns/from-columns.ts")).answerFromColumns(
              session,
              pipe,
              files,
              each,
              addPartial,
            );
      for await (const { partial } of session.scan(session.expect(toScan), each)) addPartial(partial);
    };
    if (!options.sql) await answerHere(toRead);
    else {
      const { answerFromSql } = await import("../sql/from-sql.ts");
      await answerFromSql({ ...options.sql, session, onPartial: addPartial, answerHere }, toRead);
    }
  }
  yield rowsOfTable(total, options.onApproximate);
}
