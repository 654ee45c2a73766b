/** Removes roll-ups, and what interrupted runs have left behind. */
import pMap from "p-map";
import { DAY_MS } from "../../base/units.ts";
import type { RollupObjects } from "../../storage/rollups/check.ts";
import {
  entriesKey,
  headKey,
  idOfPart,
  listRollups,
  ROLLUP_WORDS,
  type RollupName,
  WAITING_WORDS,
} from "../../storage/rollups/keys.ts";
import type { ObjectInfo, Store } from "../../storage/store/store.ts";

const DELETES_AT_ONCE = { concurrency: 16 };
/** A younger part without a head may belong to a roll-up that another maintainer is still writing. */
const ABANDONED_AFTER_MS = DAY_MS;
const WAITING_AT_MOST_MS = 7 * DAY_MS;

/** The head goes first, so that no reader finds a roll-up whose parts are gone. */
export async function removeRollup(store: Store, name: RollupName): Promise<void> {
  await store.delete(headKey(name));
  await store.delete(entriesKey(name.id));
  await pMap(store.list(`${ROLLUP_WORDS}${name.id}.`), ({ key }) => store.delete(key), DELETES_AT_ONCE);
}

export async function removeAllRollups(store: Store): Promise<void> {
  await pMap(await listRollups(store), (name) => removeRollup(store, name), DELETES_AT_ONCE);
}

/** Removes the waiting words of archives that were never rolled up, as in a store too small for roll-ups. */
export async function removeOldWaitingWords(store: Store, nowMs: number): Promise<void> {
  const removeIfOld = async ({ key, modifiedMs }: ObjectInfo): Promise<void> => {
    if (nowMs - modifiedMs > WAITING_AT_MOST_MS) await store.delete(key);
  };
  await pMap(store.list(WAITING_WORDS), removeIfOld, DELETES_AT_ONCE);
}

/** Removes the parts that belong to none of `rollups`, and old waiting words. */
export async function removeLeftovers(
  store: Store,
  rollups: readonly RollupName[],
  parts: RollupObjects,
  nowMs: number,
): Promise<void> {
  const ids = new Set(rollups.map(({ id }) => id));
  const headless = [...parts.values()].filter(({ key }) => !ids.has(idOfPart(key)));
  const leftovers = headless.filter(({ modifiedMs }) => nowMs - modifiedMs > ABANDONED_AFTER_MS);
  await pMap(leftovers, ({ key }) => store.delete(key), DELETES_AT_ONCE);
  await removeOldWaitingWords(store, nowMs);
}
