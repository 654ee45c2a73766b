/** Lists a source's objects, and jumps over the folders of Cordwood's archives and over days that are not wanted. */
import type { BucketPrefix } from "../../storage/store/bucket-prefix.ts";
import { type ObjectInfo, type Store, StoreError } from "../../storage/store/store.ts";
import { dateInKey, dayOf, folderOf } from "./key-dates.ts";
import type { OtherArchives } from "./other-archives.ts";

/** A jump costs a request, so it is made only after this many old keys of one series have been listed. */
const OLD_KEYS_BEFORE_JUMP = 500;
/** Sorts after every key of an archive's folder. */
const AFTER_ALL = "~";

/** A prefix in a bucket. The type of `objects` allows only reading. */
export interface SourcePrefix extends BucketPrefix {
  /** The objects' keys are relative to the prefix's folder, so that no request names anything above that folder. */
  readonly objects: Pick<Store, "list" | "read">;
  readonly archiveFolders: readonly string[];
  readonly otherArchives: OtherArchives;
}

export function readObject({ objects, prefix }: SourcePrefix, key: string): AsyncGenerator<Buffer> {
  return objects.read(key.slice(folderOf(prefix).length));
}

/**
 * Replaces the advice of a failed listing. The store's own advice would be about the archive's bucket, not the
 * source's.
 */
async function* explained(listing: AsyncIterable<ObjectInfo>): AsyncGenerator<ObjectInfo> {
  try {
    yield* listing;
  } catch (cause) {
    if (!(cause instanceof StoreError) || !/HTTP 40[34]/.test(cause.message)) throw cause;
    const advice = "Check the bucket's name, and that these credentials have s3:ListBucket and s3:GetObject there.";
    throw new StoreError(cause.message, { advice, cause });
  }
}

/** Lists objects, and skips ahead wherever `jumpFrom` gives a key: the listing then goes on after that key. */
async function* listWithJumps(
  { objects, prefix, archiveFolders, otherArchives }: SourcePrefix,
  startAfter: string,
  jumpFrom: (key: string) => string | undefined = () => undefined,
): AsyncGenerator<ObjectInfo> {
  const folder = folderOf(prefix);
  for (let next: string | undefined = startAfter; next !== undefined; ) {
    const listing = objects.list(prefix.slice(folder.length), next.slice(folder.length));
    next = undefined;
    for await (const object of explained(listing)) {
      const key = folder + object.key;
      const own = archiveFolders.find((each) => key.startsWith(each)) ?? (await otherArchives.folderAround(key));
      const target = own === undefined ? jumpFrom(key) : own + AFTER_ALL;
      next = target !== undefined && target > key ? target : undefined;
      if (next !== undefined) break;
      if (own === undefined) yield { ...object, key };
    }
  }
}

export const listAll = (source: SourcePrefix, startAfter = ""): AsyncGenerator<ObjectInfo> =>
  listWithJumps(source, startAfter);

/** A date in the prefix itself is the same for all of its objects, so it does not say how old they are. */
function dateBelow({ prefix }: BucketPrefix, key: string): ReturnType<typeof dateInKey> {
  const date = dateInKey(key);
  return date && key.length - date.rest.length > prefix.length ? date : undefined;
}

/** By the day in the object's key, or else by the day on which it was written. */
export function isFromDayOn(source: BucketPrefix, { key, modifiedMs }: ObjectInfo, day: string): boolean {
  return (dateBelow(source, key)?.day ?? dayOf(modifiedMs)) >= day;
}

/** The objects from a day on. Years of older keys cost a request or two for each series. */
export async function* listFromDay(source: SourcePrefix, day: string): AsyncGenerator<ObjectInfo> {
  let run = { series: "", oldKeys: 0 };
  const jumpFrom = (key: string): string | undefined => {
    const date = dateBelow(source, key);
    if (!date || date.day >= day) return undefined;
    run = { series: date.series, oldKeys: run.series === date.series ? run.oldKeys + 1 : 1 };
    if (run.oldKeys < OLD_KEYS_BEFORE_JUMP) return undefined;
    run.oldKeys = 0;
    return date.startOf(day);
  };
  for await (const object of listWithJumps(source, "", jumpFrom)) if (isFromDayOn(source, object, day)) yield object;
}
