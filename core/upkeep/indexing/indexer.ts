import { isDeepStrictEqual } from "node:util";
import { unwrapFileKey } from "../../base/age/header.ts";
import type { AgeIdentity } from "../../base/age/keys.ts";
import { DamagedError } from "../../base/errors.ts";
import { manifestTime } from "../../base/manifest-time.ts";
import { DistinctWords } from "../../lines/words/distinct-words.ts";
import { fetchHeader } from "../../storage/archive/read.ts";
import { readCorrection } from "../../storage/catalog/corrections.ts";
import { type CatalogEntry, ENTRY, historyOf, readEntry, updateEntry } from "../../storage/catalog/entry.ts";
import { entryKey, indexKey } from "../../storage/catalog/keys.ts";
import { recordCover } from "../../storage/catalog/live-covers.ts";
import { markSpan, unmarkFormerSpan } from "../../storage/catalog/spans.ts";
import { spanOfEntry } from "../../storage/catalog/time-span.ts";
import { SAVE_WORDS_FROM_BYTES, saveWaitingWords } from "../../storage/rollups/waiting-words.ts";
import { wordListOf } from "../../storage/rollups/word-list.ts";
import { encodeDocument } from "../../storage/store/documents.ts";
import { MissingError, type ObjectInfo, type Store } from "../../storage/store/store.ts";
import { isFrozenTier } from "../../storage/store/tiering.ts";
import { scheduleCheckWhenDue } from "../retention/first-check.ts";
import { scheduleRetentionCheck } from "../retention/reminders.ts";
import { scanArchive } from "./scan-archive.ts";

export interface IndexOptions {
  /** An encrypted archive that none of these opens gets an entry and no index. */
  readonly identities?: readonly AgeIdentity[] | undefined;
  /** Also index archives that have a catalog entry already. Each entry keeps its history fields. */
  readonly rebuild?: boolean | undefined;
  /** Look for the user's corrections of times. A rebuild always does; an archive that has just arrived has none. */
  readonly withCorrections?: boolean | undefined;
  /** Leave the words of a large archive in the store, so that rolling it up does not have to read it again. */
  readonly savesWords?: boolean | undefined;
  /** Have retention check a new archive only when it falls due. This needs the right to read the archive's tags. */
  readonly defersRetention?: boolean | undefined;
  /** What a listing has just said of the archive, which saves asking again. */
  readonly listed?: ObjectInfo | undefined;
  readonly now?: (() => number) | undefined;
}

export interface Indexed {
  /** The entry's `problem` is set when the object is damaged or foreign. */
  readonly entry: CatalogEntry;
  /** True if this call created the entry. Of several calls for one archive, at most one does. */
  readonly created: boolean;
  /** True if an encrypted archive that had only an entry has now got its index. */
  readonly isDecryptedLate?: boolean;
}

function isSame(a: CatalogEntry, b: CatalogEntry): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));
}

/** Remembers an entry's times when new ones replace them, so that dating it again never makes retention act earlier. */
function formerTimesOf(current: CatalogEntry, fresh: CatalogEntry): CatalogEntry["formerTimes"] {
  const heldTimes = (entry: CatalogEntry): { from: string; to: string } => ({
    // A hold covers an undated archive for any earlier time.
    from: spanOfEntry(entry).basis === "undated" ? manifestTime(0) : entry.from,
    to: entry.to,
  });
  const former = heldTimes(current);
  const { formerTimes, problem } = current;
  const isKnown = [heldTimes(fresh), ...(formerTimes ?? [])].some((times) => isDeepStrictEqual(times, former));
  // Retention never acted on the times of a damaged archive.
  return isKnown || problem ? formerTimes : [...(formerTimes ?? []), former];
}

async function saveEntry(store: Store, fresh: CatalogEntry, rebuild: boolean): Promise<Indexed> {
  const save = async (): Promise<Indexed> => {
    let created = false;
    const saved = await updateEntry(store, fresh.key, (current) => {
      // If an entry is marked as expired and its archive exists, the archive was imported again or put back.
      created = !current || current.expiredAt !== undefined;
      if (!current || created) return fresh;
      const rebuilt = { ...fresh, ...historyOf(current), formerTimes: formerTimesOf(current, fresh) };
      return rebuild && !isSame(rebuilt, current) ? rebuilt : undefined;
    });
    return { entry: saved ?? fresh, created };
  };
  return save().catch(async (error: unknown) => {
    if (!(error instanceof DamagedError)) throw error;
    await store.put(entryKey(fresh.key), encodeDocument(ENTRY, fresh));
    return { entry: fresh, created: false };
  });
}

/** Returns undefined for a damaged entry as for a missing one, so that the indexer replaces it. */
function readUndamagedEntry(store: Store, key: string): Promise<CatalogEntry | undefined> {
  return readEntry(store, key).catch((error: unknown) => {
    if (error instanceof DamagedError) return undefined;
    throw error;
  });
}

/** True for an archive that was cataloged without its identity, which the caller has now. It costs one small read. */
async function canDecryptNow(
  store: Store,
  { key, notDecrypted, headerBytes }: CatalogEntry,
  { listed, identities = [] }: IndexOptions,
): Promise<boolean> {
  if (!notDecrypted || identities.length === 0 || isFrozenTier(listed?.tier ?? "")) return false;
  const { envelope } = await fetchHeader(store, key, headerBytes);
  return unwrapFileKey(envelope?.wrappedKeys ?? [], identities) !== undefined;
}

/**
 * Verifies an archive and writes its index and its entry, unless it has an entry. The entry is written last, so a
 * call that is interrupted is simply redone by the next call. Calls may repeat and overlap.
 * Throws MissingError, FrozenError, NewerFormatError and the store's failures, none of which is recorded.
 */
export async function indexArchive(store: Store, key: string, options: IndexOptions = {}): Promise<Indexed> {
  const { rebuild = false, withCorrections = false, identities, now = Date.now } = options;
  const known = await readUndamagedEntry(store, key);
  if (known && !known.expiredAt && !rebuild) {
    if (!(await canDecryptNow(store, known, options))) return { entry: known, created: false };
    return { ...(await indexArchive(store, key, { ...options, rebuild: true })), isDecryptedLate: true };
  }
  const object = options.listed ?? (await store.head(key));
  if (!object) throw new MissingError(`${store.location}/${key} does not exist`);
  const correction = rebuild || withCorrections ? await readCorrection(store, key) : undefined;
  const words = options.savesWords && object.sizeBytes >= SAVE_WORDS_FROM_BYTES ? new DistinctWords() : undefined;
  const { findings, header, index, wordHashes } = await scanArchive(store, object, { correction, words, identities });
  if (index) await store.put(indexKey(key), index);
  if (wordHashes) await saveWaitingWords(store, key, wordListOf(wordHashes));
  await markSpan(store, findings);
  if (header && !findings.problem) await recordCover(store, key, header);
  const fresh = { ...findings, indexedAt: manifestTime(now()), tier: object.tier };
  if (!findings.problem) {
    if (options.defersRetention && !known) await scheduleCheckWhenDue(store, { entry: fresh, object }, now());
    else await scheduleRetentionCheck(store, key, now());
  }
  const isCreated = !known && (await store.put(entryKey(key), encodeDocument(ENTRY, fresh), { ifAbsent: true }));
  const saved = isCreated ? { entry: fresh, created: true } : await saveEntry(store, fresh, rebuild);
  if (known) await unmarkFormerSpan(store, known, saved.entry);
  // A rebuild without the identity takes an encrypted archive's words out of the store again.
  if (known?.indexBytes && saved.entry.notDecrypted) await store.delete(indexKey(key));
  return saved;
}
