/**
 * Gets the newest lines on screen soon. A query lists every archive of its range before it reads one, which takes
 * seconds for a year, so a query of all time is first run on the newest days alone.
 */

import pMap from "p-map";
import { DAY_MS } from "../../../core/base/units.ts";
import type { Fields } from "../../../core/lines/fields/values.ts";
import type { LogLine } from "../../../core/reading/query/fields/log-line.ts";
import type { ParsedQuery } from "../../../core/reading/query/language/syntax.ts";
import { withLimit } from "../../../core/reading/query/pipes/limit.ts";
import { isLineStep, subqueriesOf } from "../../../core/reading/query/pipes/table.ts";
import type { QueryOptions } from "../../../core/reading/query/run/options.ts";
import { narrowedSelection } from "../../../core/reading/query/run/plan.ts";
import { runQuery } from "../../../core/reading/query/run-query.ts";
import { onceForEachProblem } from "../../../core/reading/search/merge.ts";
import { ARCHIVES } from "../../../core/storage/archive/keys.ts";
import { listStreams } from "../../../core/storage/catalog/listing.ts";
import { nameFilter } from "../../../core/storage/catalog/names.ts";
import type { Filter } from "../../../core/storage/catalog/select.ts";
import { type Stores, storesOf } from "../../../core/storage/store/several.ts";
import type { Store } from "../../../core/storage/store/store.ts";

const RECENT_MS = 3 * DAY_MS;
/** Enough log to fill a screen. No line is shown before the first time window has been read. */
const FIRST_WINDOW_BYTES = 1 << 20;
const STREAMS_AT_ONCE = { concurrency: 32 };

const placeOf = ({ source, offset }: LogLine): string =>
  JSON.stringify([source.archive, source.key, source.stream, offset]);

/** The start of the last days of the range that have archives. Undefined if the range has no archive before those. */
async function startOfRecentDays(stores: Stores, selection: Filter): Promise<number | undefined> {
  const { streams, sinceMs = -Infinity } = selection;
  let oldestMs = Infinity;
  let newestMs = -Infinity;
  const noteDaysOf = async (store: Store, stream: string): Promise<void> => {
    for await (const day of store.folders(`${ARCHIVES}${stream}/`)) {
      const ms = Date.parse(day);
      if (ms < oldestMs) oldestMs = ms;
      if (ms > newestMs) newestMs = ms;
    }
  };
  for (const store of storesOf(stores))
    await pMap(await listStreams(store, nameFilter(streams)), (stream) => noteDaysOf(store, stream), STREAMS_AT_ONCE);
  return Math.max(oldestMs, sinceMs) < newestMs - 2 * RECENT_MS ? newestMs - RECENT_MS : undefined;
}

/** The first `count` rows of a query. */
export async function* runRecentFirst(
  stores: Stores,
  selection: Filter,
  query: ParsedQuery,
  count: number,
  asked: QueryOptions,
): AsyncGenerator<Fields[]> {
  const limited = withLimit(query, count);
  // The values of in() would differ in a shorter range.
  const judgesEachLine = query.pipes.every(isLineStep) && subqueriesOf(query).length === 0;
  const wantsNewestLines = asked.order === "newest-first" && selection.untilMs === undefined && judgesEachLine;
  const sinceMs = wantsNewestLines && (await startOfRecentDays(stores, narrowedSelection(selection, query.filter)));
  if (typeof sinceMs !== "number") return yield* runQuery(stores, selection, limited, asked);

  const options = { ...asked, ...onceForEachProblem(asked) };
  // Warnings about undated archives and missing fields would describe a range that the user did not ask for.
  const recentOptions = {
    ...options,
    firstWindowBytes: FIRST_WINDOW_BYTES,
    onWarning: undefined,
    onMissingField: undefined,
  };
  const shown = new Set<string>();
  for await (const rows of runQuery(stores, { ...selection, sinceMs }, limited, recentOptions)) {
    // An archive that cannot be read by time gives its older lines too.
    const recent = (rows as LogLine[]).filter(({ timeMs }) => timeMs >= sinceMs);
    for (const line of recent) shown.add(placeOf(line));
    yield recent;
  }
  if (shown.size >= count) return;
  for await (const rows of runQuery(stores, selection, limited, options)) {
    yield (rows as LogLine[]).filter((line) => !shown.has(placeOf(line)));
  }
}
