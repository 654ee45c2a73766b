/** S3 bills for each tag, so retention removes an archive's tag at its first check after a lifecycle rule has acted. */
import type { CatalogEntry } from "../../storage/catalog/entry.ts";
import { forgetExpiry } from "../../storage/catalog/expiry-records.ts";
import type { Store } from "../../storage/store/store.ts";
import type { Action } from "./decide.ts";
import { EXPIRE, RETENTION_TAG } from "./lifecycle.ts";

/**
 * Sets or removes the retention tag, keeps the user's own tags, and returns the previous value. A directory has no
 * tags.
 */
export async function setTag({ tiering }: Store, key: string, action: Action | undefined): Promise<string | undefined> {
  const { [RETENTION_TAG]: before, ...others } = (await tiering?.tags(key)) ?? {};
  if (before !== action) await tiering?.setTags(key, action ? { ...others, [RETENTION_TAG]: action } : others);
  return before;
}

/** Tags an archive for a move, or removes its tag. If that cancels an expiry, the expiry record is deleted too. */
export async function setMoveTag(
  store: Store,
  entry: CatalogEntry,
  action: Exclude<Action, "EXPIRE"> | undefined,
): Promise<string | undefined> {
  const before = await setTag(store, entry.key, action);
  if (before === EXPIRE && entry.manifest) await forgetExpiry(store, entry.key, entry.manifest.chain);
  return before;
}
