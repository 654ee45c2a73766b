/** A follower reads the parts of a rotated file one by one, as they arrive. So it asks the store which are missing. */
import { parseArchiveKey } from "../../../storage/archive/keys.ts";
import { type Archive, describeArchive } from "../../../storage/catalog/archive.ts";
import { type ArchivedFile, inTimeOrder } from "../../../storage/catalog/order.ts";
import type { Store } from "../../../storage/store/store.ts";
import { absentParts, type Unread } from "../unread.ts";

export interface MissingParts {
  readonly unread: readonly Unread[];
  /** When the most recent of the file's parts in the store arrived. */
  readonly arrivedMs: number;
}

export function isOneOfSeveralParts({ state, manifest }: Archive): boolean {
  return state !== "live" && manifest !== undefined && (manifest.part > 1 || !manifest.lastPart);
}

/** The parts that the store has of the rotated file of which `key` is a part. */
export async function partsBeside(store: Store, key: string): Promise<ArchivedFile | undefined> {
  const archives: Archive[] = [];
  // The keys of a file's parts are the same up to the part's number.
  for await (const object of store.list(key.replace(/\d+-[0-9a-f]+\.log\.gz(\.age)?$/, ""))) {
    const segments = parseArchiveKey(object.key);
    if (segments) archives.push(await describeArchive(store, { key: object.key, object, hasEntry: true }, segments));
  }
  return inTimeOrder(archives).find((parts) => parts.some((part) => part.key === key));
}

/** What the store lacks of the rotated file of which `key` is a part. */
export async function missingPartsBeside(store: Store, key: string): Promise<MissingParts> {
  const file = await partsBeside(store, key);
  if (!file) return { unread: [], arrivedMs: 0 };
  return { unread: absentParts(file), arrivedMs: Math.max(...file.map(({ object }) => object?.modifiedMs ?? 0)) };
}
