import pMap from "p-map";
import { DamagedError } from "../../base/errors.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import { daysOf, type TimeRange } from "../../storage/catalog/time-range.ts";
import { assertPartsListed, listParts, type RollupObjects, readWholeRollup } from "../../storage/rollups/check.ts";
import { headKey, type ListedRollup, listRollups } from "../../storage/rollups/keys.ts";
import { Rollup } from "../../storage/rollups/rollup.ts";
import type { Store } from "../../storage/store/store.ts";
import { finding, type VerifyFinding } from "./finding.ts";

async function assertIntact(store: Store, name: ListedRollup, parts: RollupObjects, isRead: boolean): Promise<void> {
  const rollup = await Rollup.open(store, name);
  assertPartsListed(rollup, parts);
  if (isRead) await readWholeRollup(store, rollup);
}

/** Checks the heads and the sizes of the roll-ups of a time range, and reads in full those that `isRead` picks. */
export async function rollupFindings(
  store: Store,
  range: TimeRange,
  isRead: (key: string) => boolean,
): Promise<VerifyFinding[]> {
  const [first, last] = daysOf(range);
  const names = (await listRollups(store)).filter(({ firstDay, lastDay }) => lastDay >= first && firstDay <= last);
  if (names.length === 0) return [];
  const parts = await listParts(store);
  const check = async (name: ListedRollup): Promise<VerifyFinding[]> => {
    const key = headKey(name);
    const [, error] = await resultOrError(assertIntact(store, name, parts, isRead(key)));
    // A merge may have replaced the roll-up since it was listed.
    if (!error || !(await store.head(key))) return [];
    const kind = error instanceof DamagedError ? "bad-rollup" : "unreadable";
    return [finding(kind, { key, stream: "", host: "" }, `the roll-up cannot be used: ${error.message}`, error.advice)];
  };
  return (await pMap(names, check, { concurrency: 4 })).flat();
}
