/** Runs the upkeep of live objects with what the fleet's reports say of each host. */

import { REPORTS } from "../../storage/reports/report.ts";
import type { Store } from "../../storage/store/store.ts";
import { type LiveUpkeepResult, upkeepLive } from "../../upkeep/live-upkeep/upkeep.ts";
import { readHost } from "./hosts.ts";

/** Reports that nobody has read yet count too, so a host does not seem dead because `maintain` has not run. */
async function lastSeenMs(store: Store, segment: string): Promise<number> {
  let latestMs = (await readHost(store, segment))?.seenMs ?? 0;
  for await (const { modifiedMs } of store.list(`${REPORTS}${segment}/`)) latestMs = Math.max(latestMs, modifiedMs);
  return latestMs;
}

export function upkeepFleet(store: Store, deadlineMs?: number): Promise<LiveUpkeepResult> {
  return upkeepLive(store, { deadlineMs, lastSeenMs: (segment) => lastSeenMs(store, segment) });
}
