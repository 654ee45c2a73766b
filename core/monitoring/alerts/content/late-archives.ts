/**
 * A rule lists only the archives of the last days, by the day of their last write. A quiet log, or a host that was cut
 * off, sends an archive long after that. The indexer sees every archive, and leaves a marker for each late archive.
 */
import pMap from "p-map";
import { DAY_MS } from "../../../base/units.ts";
import { parseArchiveKey } from "../../../storage/archive/keys.ts";
import { dayOf } from "../../../storage/catalog/time-range.ts";
import type { Store } from "../../../storage/store/store.ts";
import { LATE_ARCHIVES } from "../keys.ts";

const LATE_MS = DAY_MS;
/**
 * An archive is given a marker only within this time of its arrival. A marker is kept for longer, so that none is made
 * twice.
 */
const MARKED_MS = 7 * DAY_MS;
const MARKER_MS = MARKED_MS + DAY_MS;
const ENDING = ".json";

export interface LateArchive {
  readonly key: string;
  readonly markedMs: number;
}

const markerKey = (key: string): string => LATE_ARCHIVES + key + ENDING;

/** Whether an archive's last write allows it lines from a time on. Stamps in the wrong zone can be a day later. */
export const mayHaveLinesSince = (key: string, sinceMs: number): boolean =>
  (parseArchiveKey(key)?.day ?? "") >= dayOf(sinceMs - DAY_MS);

/** Call it for each archive that has been indexed, if there are rules on content. Calls may repeat. */
export async function markIfLate(store: Store, key: string): Promise<void> {
  const { day } = parseArchiveKey(key) ?? {};
  if (day === undefined || day >= dayOf(Date.now() - LATE_MS)) return;
  const arrivedMs = (await store.head(key))?.modifiedMs ?? 0;
  if (Date.now() - arrivedMs < MARKED_MS) await store.put(markerKey(key), Buffer.from('{"version":1}\n'));
}

export async function listLateArchives(store: Store): Promise<LateArchive[]> {
  const late: LateArchive[] = [];
  for await (const { key, modifiedMs } of store.list(LATE_ARCHIVES))
    late.push({ key: key.slice(LATE_ARCHIVES.length, -ENDING.length), markedMs: modifiedMs });
  return late;
}

/** Removes old markers, and those of archives from before `sinceMs`, the time from which the oldest rule counts. */
export async function removeSpentMarkers(store: Store, late: readonly LateArchive[], sinceMs: number): Promise<void> {
  const spent = late.filter(
    ({ key, markedMs }) => Date.now() - markedMs > MARKER_MS || !mayHaveLinesSince(key, sinceMs),
  );
  await pMap(spent, ({ key }) => store.delete(markerKey(key)), { concurrency: 16 });
}
