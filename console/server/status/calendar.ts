/** How much log each stream or host has on each day, from the catalog. */

import { DAY_MS } from "../../../core/base/units.ts";
import { selectAcross } from "../../../core/reading/search/across-stores.ts";
import type { Archive } from "../../../core/storage/catalog/archive.ts";
import type { Filter } from "../../../core/storage/catalog/select.ts";
import { dayOf } from "../../../core/storage/catalog/time-range.ts";
import { timeSpanOf } from "../../../core/storage/catalog/time-span.ts";
import type { Stores } from "../../../core/storage/store/several.ts";

export interface DayVolume {
  bytes: number;
  readonly hosts: Set<string>;
  /** True if the lines of one of the day's archives have not been read, and so may start on an earlier day. */
  mayStartEarlier: boolean;
}

/** Spreads an archive's bytes evenly over the time that its lines span, so that a weekly log leaves no gaps. */
function bytesByDay(archive: Archive): [day: string, bytes: number][] {
  const { fromMs, toMs } = timeSpanOf(archive);
  const startMs = fromMs;
  const endMs = toMs + 1;
  const bytesPerMs = (archive.manifest?.bytes ?? 0) / (endMs - startMs);
  const days: [string, number][] = [];
  for (let dayMs = Math.floor(startMs / DAY_MS) * DAY_MS; dayMs < endMs; dayMs += DAY_MS) {
    days.push([dayOf(dayMs), bytesPerMs * (Math.min(endMs, dayMs + DAY_MS) - Math.max(startMs, dayMs))]);
  }
  return days;
}

/** For each stream or host, the volume on each UTC day. An archive that is missing from the store does not count. */
export async function dailyVolumes(
  stores: Stores,
  filter: Filter,
  by: "stream" | "host",
): Promise<Map<string, Map<string, DayVolume>>> {
  const volumes = new Map<string, Map<string, DayVolume>>();
  for await (const file of selectAcross(stores, filter)) {
    for (const archive of file.filter(({ object }) => object)) {
      const days = volumes.get(archive[by]) ?? new Map<string, DayVolume>();
      volumes.set(archive[by], days);
      for (const [day, bytes] of bytesByDay(archive)) {
        const volume = days.get(day) ?? { bytes: 0, hosts: new Set(), mayStartEarlier: false };
        volume.bytes += bytes;
        volume.hosts.add(archive.host);
        volume.mayStartEarlier ||= timeSpanOf(archive).basis === "unscanned";
        days.set(day, volume);
      }
    }
  }
  return volumes;
}
