/** Lets the stack's indexer skip retention's first check of a new archive, which usually finds nothing to do. */

import { DamagedError, NewerFormatError } from "../../base/errors.ts";
import type { CatalogEntry } from "../../storage/catalog/entry.ts";
import type { ObjectInfo, Store } from "../../storage/store/store.ts";
import { decide } from "./decide.ts";
import { RETENTION_TAG } from "./lifecycle.ts";
import { policyFinder } from "./policy.ts";
import { pricesWith } from "./prices.ts";
import { reminderAt, scheduleRetentionCheck, writeReminder } from "./reminders.ts";
import { type RetentionState, readState } from "./state.ts";

/** When the archive's first move or its expiry is due. Undefined if retention must check the archive now. */
async function firstDueMs(
  store: Store,
  { keeper, rules }: RetentionState,
  archive: { entry: CatalogEntry; object: ObjectInfo },
  nowMs: number,
): Promise<number | undefined> {
  if (keeper !== "stack" || archive.object.tier !== "STANDARD") return undefined;
  // Holds are left out, because retention reads them when the archive falls due.
  const { action, nextMs } = decide(archive, {
    policyOf: policyFinder(rules.policies),
    prices: pricesWith(rules.prices),
    holds: [],
    nowMs,
    hasTiers: true,
  });
  if (action) return undefined;
  // An archive that was copied in or brought back may carry a tag, which retention must remove before a rule acts on it.
  const tags = await store.tiering?.tags(archive.entry.key);
  return tags && !(RETENTION_TAG in tags) ? nextMs : undefined;
}

/**
 * Like `scheduleRetentionCheck`, but for the time when the recorded policy first acts on the archive. If the policy
 * changes after it is read here, retention lists all archives, and this archive is already among them.
 */
export async function scheduleCheckWhenDue(
  store: Store,
  archive: { entry: CatalogEntry; object: ObjectInfo },
  nowMs: number,
): Promise<void> {
  const { key } = archive.entry;
  let state: RetentionState | undefined;
  try {
    state = await readState(store);
  } catch (error) {
    // Retention reports an unreadable state file. Indexing must go on meanwhile.
    if (error instanceof DamagedError || error instanceof NewerFormatError)
      return scheduleRetentionCheck(store, key, nowMs);
    throw error;
  }
  if (!state) return;
  const dueMs = await firstDueMs(store, state, archive, nowMs);
  const when = dueMs === undefined ? { atMs: nowMs } : reminderAt(dueMs);
  if (when) await writeReminder(store, key, when);
}
