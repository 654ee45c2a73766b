/**
 * Carries out the decision for one archive. Every step can be repeated, so the work can be interrupted at any point.
 */

import { DamagedError } from "../../base/errors.ts";
import { DAY_MS } from "../../base/units.ts";
import type { CatalogEntry } from "../../storage/catalog/entry.ts";
import { forgetExpiry, recordExpiry } from "../../storage/catalog/expiry-records.ts";
import { indexKey } from "../../storage/catalog/keys.ts";
import type { ObjectInfo, Store } from "../../storage/store/store.ts";
import type { Tier } from "../../storage/store/tiering.ts";
import { isFrozenTier } from "../../storage/store/tiering.ts";
import { type Decision, type DecisionInputs, decide } from "./decide.ts";
import { readHolds } from "./holds.ts";
import { EXPIRE } from "./lifecycle.ts";
import { isColder, knownTier } from "./prices.ts";
import { type ReminderTime, reminderAt } from "./reminders.ts";
import { syncEntryWithStore } from "./sync-entry.ts";
import { setMoveTag, setTag } from "./tags.ts";

/** S3 has usually acted on a tag within this time. A tagged archive is checked this often, unless `canWait`. */
export const LIFECYCLE_LAG_MS = 3 * DAY_MS;
/** A smaller index would save less in a year in GLACIER_IR than its move and its tag cost. */
const LARGE_INDEX_BYTES = 256 * 1024;
/** Keeping a tag for this long costs less than the requests that remove it from an archive in GLACIER_IR. */
const CHEAP_TAG_MS = 730 * DAY_MS;

export interface ArchiveResult {
  readonly outcome?: "tagged" | "withdrawn" | "expired" | undefined;
  /** When to check the archive again. Undefined for never. */
  readonly next?: ReminderTime | undefined;
}

export interface RetentionContext extends DecisionInputs {
  readonly store: Store;
  /** In the stack's bucket, a lifecycle rule expires archives and events keep the catalog up to date. */
  readonly isStack: boolean;
}

/**
 * When to check again for a move, expiry or catalog entry that has been awaited since `sinceMs`. The intervals grow.
 */
function checkAgainMs({ nowMs, isStack }: RetentionContext, sinceMs: number): number {
  return nowMs + (isStack ? LIFECYCLE_LAG_MS : Math.min(Math.max(nowMs - sinceMs, 1), LIFECYCLE_LAG_MS));
}

/**
 * An archive may move to a cold tier only if its index exists. Without the index, every search would have to thaw it.
 */
async function prepareIndex(store: Store, { key, indexBytes }: CatalogEntry, tier: Tier): Promise<void> {
  if (indexBytes === 0 || !isColder(tier, "STANDARD_IA")) return;
  const index = await store.head(indexKey(key));
  if (!index) throw new DamagedError("its index is missing", { advice: 'Run "cordwood maintain --rebuild".' });
  if (index.tier === "STANDARD" && index.sizeBytes >= LARGE_INDEX_BYTES) await setTag(store, index.key, "GLACIER_IR");
}

async function expire(
  context: RetentionContext,
  entry: CatalogEntry,
  object: ObjectInfo,
  checkMs: number,
): Promise<ArchiveResult> {
  const { store, nowMs } = context;
  const { key, manifest } = entry;
  if (manifest) await recordExpiry(store, key, manifest.chain, nowMs);
  const before = context.isStack ? await setTag(store, key, EXPIRE) : undefined;
  // Holds are read after the tag is set, and `hold add` reads tags after saving its hold. So in a race, at least one of
  // the two sees the other's change.
  const { hold } = decide({ entry, object }, { ...context, holds: await readHolds(store) });
  if (hold) {
    await setTag(store, key, undefined);
    if (manifest) await forgetExpiry(store, key, manifest.chain);
    return { next: { holdId: hold.id } };
  }
  if (context.isStack) return { outcome: before === EXPIRE ? undefined : "tagged", next: reminderAt(checkMs) };
  await store.delete(key).catch(async (error: unknown) => {
    // A record of an expiry that did not happen would hide a later removal from `verify`.
    if (manifest && (await store.head(key))) await forgetExpiry(store, key, manifest.chain);
    throw error;
  });
  await syncEntryWithStore(store, key);
  return { outcome: "expired" };
}

/**
 * True if an archive that is tagged now need not be checked before its next step, which replaces the tag. That holds
 * for a move to GLACIER_IR in the stack: its rule acts at once, an event updates the catalog, and nothing is frozen.
 */
function canWait({ isStack, nowMs }: RetentionContext, { action, nextMs }: Decision): boolean {
  return isStack && action === "GLACIER_IR" && nextMs - nowMs <= CHEAP_TAG_MS;
}

async function applyDecision(
  context: RetentionContext,
  entry: CatalogEntry,
  object: ObjectInfo,
  decision: Decision,
): Promise<ArchiveResult> {
  const { store } = context;
  const { action, hold, nextMs, sinceMs = 0 } = decision;
  const checkMs = checkAgainMs(context, Math.max(sinceMs, object.modifiedMs));
  if (action === EXPIRE) return expire(context, entry, object, checkMs);
  if (action) {
    // Even if the index is faulty, remove any expiry tag that the policy no longer wants.
    await prepareIndex(store, entry, action).catch(async (error: unknown) => {
      await setMoveTag(store, entry, undefined);
      throw error;
    });
  }
  const before = await setMoveTag(store, entry, action);
  // The index of an archive that has just frozen was checked when the archive was tagged.
  const hasJustFrozen = before === object.tier && isFrozenTier(object.tier);
  if (!action && !hasJustFrozen) await prepareIndex(store, entry, knownTier(object.tier) ?? "STANDARD");
  return {
    outcome: before === EXPIRE ? "withdrawn" : action && action !== before ? "tagged" : undefined,
    next: hold
      ? { holdId: hold.id }
      : reminderAt(action && !canWait(context, decision) ? Math.min(checkMs, nextMs) : nextMs),
  };
}

export async function applyToArchive(context: RetentionContext, key: string): Promise<ArchiveResult> {
  const { entry, object, change } = await syncEntryWithStore(context.store, key);
  if (!object) return { outcome: change === "expired" ? change : undefined };
  // The indexer writes the reminder just before the entry, so the entry may be about to appear.
  if (!entry) return { next: reminderAt(checkAgainMs({ ...context, isStack: false }, object.modifiedMs)) };
  return applyDecision(context, entry, object, decide({ entry, object }, context));
}
