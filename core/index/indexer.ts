import { isDeepStrictEqual } from "node:util";
import { manifestTime } from "../archive/keys.ts";
import { ENTRY, type Entry, historyOf, readEntry, updateEntry } from "../catalog/entry.ts";
import { entryKey, indexKey } from "../catalog/keys.ts";
import { markSpan } from "../catalog/spans.ts";
import { DamagedError } from "../errors.ts";
import { enrol } from "../retention/reminders.ts";
import { encodeDocument } from "../store/documents.ts";
import { MissingError, type Store } from "../store/store.ts";
import { examine } from "./examine.ts";

export interface IndexOptions {
  /** Index again what has an entry already, keeping its history. */
  readonly rebuild?: boolean | undefined;
  readonly now?: (() => number) | undefined;
}

export interface Indexed {
  /** Its `problem` is set when the object is damaged or foreign. */
  readonly entry: Entry;
  /** True for one call at most, however many there are for a key. */
  readonly created: boolean;
}

function isSame(a: Entry, b: Entry): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));
}

async function saveEntry(store: Store, fresh: Entry, rebuild: boolean): Promise<Indexed> {
  const save = async (): Promise<Indexed> => {
    let created = false;
    const saved = await updateEntry(store, fresh.key, (current) => {
      // An expired entry has an archive again only when that was imported anew or brought back.
      created = !current || current.expiredAt !== undefined;
      if (!current || created) return fresh;
      const rebuilt = { ...fresh, ...historyOf(current) };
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

/** An entry that is damaged counts as none, so that it is written anew. */
function soundEntry(store: Store, key: string): Promise<Entry | undefined> {
  return readEntry(store, key).catch((error: unknown) => {
    if (error instanceof DamagedError) return undefined;
    throw error;
  });
}

/**
 * Verifies an archive and writes its index and its entry, unless it has an entry. The entry is written last, so a
 * call that is cut short leaves work for the next one and nothing else. Calls may repeat and overlap.
 * Throws MissingError, FrozenError, NewerFormatError and the store's failures, none of which is recorded.
 */
export async function indexArchive(store: Store, key: string, options: IndexOptions = {}): Promise<Indexed> {
  const { rebuild = false, now = Date.now } = options;
  const known = await soundEntry(store, key);
  if (known && !known.expiredAt && !rebuild) return { entry: known, created: false };
  const object = await store.head(key);
  if (!object) throw new MissingError(`${store.location}/${key} does not exist`);
  const { findings, index } = await examine(store, object);
  if (index) await store.put(indexKey(key), index);
  await markSpan(store, findings);
  if (!findings.problem) await enrol(store, key, now());
  return saveEntry(store, { ...findings, indexedAt: manifestTime(now()), tier: object.tier }, rebuild);
}
