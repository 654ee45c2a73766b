import pLimit from "p-limit";
import type { CordwoodError } from "../../base/errors.ts";
import { ARCHIVES, isEncryptedKey, parseArchiveKey } from "../../storage/archive/keys.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import { archiveKeyOfEntry, CATALOG, entryKey, INDEX, indexKey } from "../../storage/catalog/keys.ts";
import { dayOf } from "../../storage/catalog/time-range.ts";
import { walk } from "../../storage/catalog/walk.ts";
import type { ObjectInfo, Store } from "../../storage/store/store.ts";
import { type Indexed, type IndexOptions, indexArchive } from "./indexer.ts";

const ARCHIVES_AT_ONCE = 16;
/** Small archives wait on the store, and large ones on the processor. Large ones are indexed one at a time, to bound memory. */
const LARGE_BYTES = 256 * 1024;

export interface SweepOptions extends Omit<IndexOptions, "listed"> {
  /** Look only at archives whose last write was on this time's day or later. */
  readonly sinceMs?: number | undefined;
  /** Look only at these keys. */
  readonly keys?: readonly string[] | undefined;
  /** Look only at keys after this one. */
  readonly startAfter?: string | undefined;
  /** Start no archive after this time. */
  readonly deadlineMs?: number | undefined;
  /** Called before an archive is indexed. */
  onFound?(object: ObjectInfo): void;
  /** Called for an encrypted archive that is left without an index, although `identities` has some. */
  onNotDecrypted?(key: string): void;
  onIndexed?(indexed: Indexed): void | Promise<void>;
}

export interface SweepResult {
  readonly indexed: number;
  /** Archives that could not be read. They have no entry, so the next sweep tries them again. */
  readonly failures: ReadonlyArray<{ readonly key: string; readonly error: CordwoodError }>;
  /** False when the deadline came first. */
  readonly isComplete: boolean;
  /** The `startAfter` with which to carry on an incomplete sweep of the whole store. */
  readonly after?: string | undefined;
}

/** An archive to index, or only the key of one that needs nothing. */
type Swept = ObjectInfo | string;

/**
 * Walks the archives and the catalog side by side. Both are in key order, so neither is held in memory. An archive
 * needs indexing if it has no entry or, with an identity, if it is encrypted and has no index.
 */
async function* compareWithCatalog(
  store: Store,
  folder: string,
  after: string,
  { identities = [] }: SweepOptions,
): AsyncGenerator<Swept> {
  const entries = store.list(CATALOG + folder, after && CATALOG + folder + after);
  const indexes = store.list(INDEX + folder, after && INDEX + folder + after);
  let lastIndex: string | undefined = "";
  const hasIndex = async (key: string): Promise<boolean> => {
    while (lastIndex !== undefined && lastIndex < indexKey(key)) lastIndex = (await indexes.next()).value?.key;
    return lastIndex === indexKey(key);
  };
  let indexedKey: string | undefined = "";
  for await (const object of store.list(ARCHIVES + folder, after && ARCHIVES + folder + after)) {
    while (indexedKey !== undefined && indexedKey < object.key) {
      const next = await entries.next();
      indexedKey = next.done ? undefined : (archiveKeyOfEntry(next.value.key) ?? "");
    }
    const mayDecrypt = identities.length > 0 && isEncryptedKey(object.key);
    const isIndexed = indexedKey === object.key && (!mayDecrypt || (await hasIndex(object.key)));
    const isDone = isIndexed || (!parseArchiveKey(object.key) && (await store.head(entryKey(object.key))));
    yield isDone ? object.key : object;
  }
}

async function* archivesToSweep(store: Store, options: SweepOptions, startAfter: string): AsyncGenerator<Swept> {
  const { keys, sinceMs, rebuild } = options;
  const under = (folder: string, after: string): AsyncGenerator<Swept> =>
    rebuild
      ? store.list(ARCHIVES + folder, after && ARCHIVES + folder + after)
      : compareWithCatalog(store, folder, after, options);
  if (keys) {
    // A key with no object goes on to the indexer, which reports it.
    for (const key of keys) yield (await store.head(key)) ?? { key, sizeBytes: 0, modifiedMs: 0, tier: "" };
  } else if (sinceMs === undefined) {
    yield* under("", startAfter.slice(ARCHIVES.length));
  } else {
    for await (const stream of store.folders(ARCHIVES)) yield* under(`${stream}/`, dayOf(sinceMs));
  }
}

/** Indexes the archives that have no entry. An archive that fails does not hold up the others. */
export async function sweep(store: Store, options: SweepOptions = {}): Promise<SweepResult> {
  const { deadlineMs = Infinity, now = Date.now } = options;
  const result = { indexed: 0, failures: [] as SweepResult["failures"][number][] };
  const isInTime = (): boolean => now() < deadlineMs;
  const index = async (listed: ObjectInfo): Promise<void> => {
    const { key } = listed;
    const [indexed, error] = await resultOrError(
      indexArchive(store, key, options.keys ? options : { ...options, listed }),
    );
    if (error) result.failures.push({ key, error });
    if (indexed?.entry.notDecrypted && options.identities?.length) options.onNotDecrypted?.(key);
    if (!indexed || !(indexed.created || indexed.isDecryptedLate || options.rebuild)) return;
    result.indexed++;
    await options.onIndexed?.(indexed);
  };
  const oneAtATime = pLimit(1);
  const after = await walk({
    after: options.startAfter,
    list: (from) => archivesToSweep(store, options, from),
    visit(swept) {
      if (typeof swept === "string") return true;
      options.onFound?.(swept);
      const indexOrPutOff = async (): Promise<unknown> => isInTime() && index(swept);
      return swept.sizeBytes > LARGE_BYTES ? oneAtATime(indexOrPutOff) : indexOrPutOff();
    },
    mayGoOn: isInTime,
    concurrency: ARCHIVES_AT_ONCE,
  });
  return { ...result, isComplete: after === undefined, after };
}
