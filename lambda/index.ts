import { noteMissing } from "../core/monitoring/alerts/rules/archives.ts";
import { isEncryptedKey } from "../core/storage/archive/keys.ts";
import { MissingError } from "../core/storage/store/store.ts";
import { indexArchive } from "../core/upkeep/indexing/indexer.ts";
import { recordMove, syncEntryWithStore } from "../core/upkeep/retention/sync-entry.ts";
import { extendLock } from "./aws/object-lock.ts";
import { afterIndexing } from "./shared/after-indexing.ts";
import { type BucketEvent, bucketEvents } from "./shared/bucket-events.ts";
import { queueHandler } from "./shared/handlers.ts";
import { loadIdentities } from "./shared/identities.ts";
import { logger, store } from "./shared/runtime.ts";

async function index(key: string): Promise<void> {
  // The lock is extended first, so that an archive that cannot be indexed is still locked.
  await extendLock(key);
  const identities = isEncryptedKey(key) ? await loadIdentities() : [];
  try {
    await afterIndexing(await indexArchive(store, key, { identities, savesWords: true, defersRetention: true }));
  } catch (error) {
    if (!(error instanceof MissingError)) throw error;
    logger.warn("the archive was removed before it was indexed", { key });
  }
}

async function recordChange({ key, movedTo }: BucketEvent): Promise<void> {
  if (movedTo) {
    await recordMove(store, key, movedTo);
    return logger.info("moved", { key, tier: movedTo });
  }
  const { change, entry, object } = await syncEntryWithStore(store, key);
  if (change === "missing") logger.error("the archive was removed, and no retention policy expired it", { key });
  else if (change) logger.info(change, { key, tier: object?.tier });
  if (change === "missing") await noteMissing(store, key, entry);
}

export const handler = queueHandler(async (record) => {
  for (const event of bucketEvents(record)) {
    const { name, key } = event;
    // Consoles make an empty object that ends in a slash for each "folder".
    if (!key.endsWith("/")) await (name.startsWith("ObjectCreated:") ? index(key) : recordChange(event));
  }
});
