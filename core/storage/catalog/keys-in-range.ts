/** Finds the keys that may hold lines of a time range, from the listing, the roll-ups and the span markers. */
import pMap from "p-map";
import { groupBy } from "../../base/group-by.ts";
import { compareText } from "../../base/text.ts";
import { DAY_MS } from "../../base/units.ts";
import { isEncryptedKey } from "../archive/keys.ts";
import { dayOfKey } from "../rollups/keys.ts";
import type { Store } from "../store/store.ts";
import type { ListedKey } from "./archive.ts";
import { type ListedDay, listDays, listStreams } from "./listing.ts";
import type { NameFilter } from "./names.ts";
import { openRollups, warnOfUnusable } from "./rolled-up.ts";
import type { SelectOptions } from "./select-options.ts";
import { markedArchives, unmarkedDays } from "./spans.ts";
import { dayOf, isBounded, type TimeRange } from "./time-range.ts";

const STREAMS_AT_ONCE = { concurrency: 16 };

function daysOfMarked(keys: readonly string[]): ListedDay[] {
  const days = groupBy(
    keys.map((key) => ({ key, hasEntry: true })),
    ({ key }) => dayOfKey(key),
  );
  return [...days].sort(([a], [b]) => compareText(a, b)).map(([day, marked]) => ({ day, keys: marked }));
}

export async function* listKeysInRange(
  store: Store,
  names: NameFilter,
  range: TimeRange,
  { withoutRollups, words, onWarning }: SelectOptions,
): AsyncGenerator<ListedDay> {
  // Stamps that are read in the wrong zone can be up to a day later than the archive's last write.
  const firstDay = range.sinceMs === undefined ? "" : dayOf(range.sinceMs - DAY_MS);
  const [streams, rolledUp] = await Promise.all([
    listStreams(store, names),
    withoutRollups ? undefined : openRollups(store, { firstDay, words, onUnusable: warnOfUnusable(onWarning) }),
  ]);
  const days = listDays(store, streams, firstDay, { rolledUp });
  if (!isBounded(range)) return yield* days;

  const markedIn = async (stream: string): Promise<string[]> => [...(await markedArchives(store, stream, range))];
  const marked = new Set((await pMap(streams, markedIn, STREAMS_AT_ONCE)).flat());
  yield* daysOfMarked([...marked].filter((key) => dayOfKey(key) < firstDay));
  const [first, last] = unmarkedDays(range);
  // An earlier release gave an encrypted archive that it could not open span markers only for its assumed span, so the
  // markers alone may miss the archive.
  const mayReachRange = ({ key, row, hasEntry }: ListedKey): boolean =>
    row !== undefined || marked.has(key) || !hasEntry || isEncryptedKey(key);
  for await (const { day, keys } of days) {
    yield { day, keys: day >= first && day <= last ? keys : keys.filter(mayReachRange) };
  }
}
