import type { Indexed } from "../core/upkeep/indexing/indexer.ts";
import { rollingSweep } from "../core/upkeep/indexing/rolling-sweep.ts";
import { extendLock } from "./aws/object-lock.ts";
import { afterIndexing } from "./shared/after-indexing.ts";
import { scheduleHandler, throwIfAnyFailed } from "./shared/handlers.ts";
import { loadIdentities } from "./shared/identities.ts";
import { store } from "./shared/runtime.ts";

async function onIndexed(indexed: Indexed): Promise<void> {
  await extendLock(indexed.entry.key);
  await afterIndexing(indexed);
}

export const handler = scheduleHandler(async (deadlineMs) => {
  const identities = await loadIdentities();
  const { failures, ...summary } = await rollingSweep(store, { deadlineMs, identities, onIndexed });
  throwIfAnyFailed(failures);
  return summary;
});
