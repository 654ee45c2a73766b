import type { AgeIdentity } from "../../base/age/keys.ts";
import { CordwoodError } from "../../base/errors.ts";
import { decryptRanges, type ReadRange } from "../archive/decrypt.ts";
import type { Header, Manifest } from "../archive/format.ts";
import { type KeyParts, parseArchiveKey } from "../archive/keys.ts";
import { fetchHeader, fetchRange } from "../archive/read.ts";
import { MissingError, type ObjectInfo, type Store, UnavailableError } from "../store/store.ts";
import { type CatalogEntry, readEntry } from "./entry.ts";
import type { CatalogRow } from "./rolled-up.ts";

interface Named {
  readonly key: string;
  /** The stream and host names from the manifest, or from the key when there is no manifest. */
  readonly stream: string;
  readonly host: string;
  /** The location of the archive's store. Set only for a reader of several stores. */
  readonly location?: string | undefined;
}

interface Cataloged extends Named {
  readonly entry: CatalogEntry;
  /** The catalog entry's copy of the manifest. Undefined when the indexer could not read the header. */
  readonly manifest: Manifest | undefined;
  /** Set once a reader has fetched the header, so that it is not fetched again. */
  readonly header?: Header | undefined;
}

/**
 * An archive that the indexer has read and verified in full. `object.tier` is current, and `entry.tier` may lag behind.
 */
interface IndexedArchive extends Cataloged {
  readonly state: "indexed";
  readonly object: ObjectInfo;
  /** Set when `entry` is a roll-up's copy of the entry. The row can also show that the archive lacks a word. */
  readonly row?: CatalogRow | undefined;
}

/**
 * An archive whose entry has no lines, times or index, because the indexer could not decrypt it, or found it damaged or
 * foreign.
 */
interface UnscannedArchive extends Cataloged {
  readonly state: "encrypted" | "damaged" | "foreign";
  readonly object: ObjectInfo;
}

/**
 * An archive of which only the catalog entry is left. If it is "expired", retention deleted it. If it is "missing", the
 * catalog does not say why it is gone.
 */
interface AbsentArchive extends Cataloged {
  readonly state: "expired" | "missing";
  readonly object: undefined;
}

/** An archive that has no catalog entry yet, or has one that cannot be read. */
interface UnindexedArchive extends Named {
  readonly state: "unindexed";
  readonly object: ObjectInfo;
  readonly manifest: Manifest;
  readonly header: Header;
  /** Why an entry that exists cannot be read. */
  readonly entryError: CordwoodError | undefined;
}

/** An archive of which neither the catalog entry nor the header can be read. */
export interface UnreadableArchive extends Named {
  readonly state: "unreadable";
  /** Undefined when there is no such object. */
  readonly object: ObjectInfo | undefined;
  readonly manifest: undefined;
  readonly header?: undefined;
  readonly headerError: CordwoodError;
  /** Why an entry that exists cannot be read. */
  readonly entryError: CordwoodError | undefined;
}

/** One log's lines in the live object `key`. They are in no archive yet, but readers treat them as an archive. */
export interface LiveArchive extends Named {
  readonly state: "live";
  readonly object: ObjectInfo;
  readonly manifest: Manifest;
  readonly header: Header;
  readonly lines: number;
  /** The times of the oldest and the newest line. With no stamps, the span in which the lines were written. */
  readonly fromMs: number;
  readonly toMs: number;
  readonly isDated: boolean;
  /** Throws EncryptedError for encrypted lines that none of the identities opens. */
  open(identities: readonly AgeIdentity[]): Promise<OpenedArchive>;
}

/** What is known of one archive without reading its content. */
export type Archive =
  IndexedArchive | UnscannedArchive | UnindexedArchive | LiveArchive | AbsentArchive | UnreadableArchive;

/** An archive whose blocks can be read. */
export interface OpenedArchive {
  /** For an encrypted archive, the header with the blocks that are inside. */
  readonly header: Header;
  /** Reads the stored bytes of blocks, decrypted. Throws MissingError or FrozenError. */
  readonly readStored: ReadRange;
}

/** Undefined for an archive that the catalog does not describe. */
export function entryOf(archive: Archive): CatalogEntry | undefined {
  return "entry" in archive ? archive.entry : undefined;
}

/** Why the archive's entry, which exists, cannot be read. */
export function entryErrorOf(archive: Archive): CordwoodError | undefined {
  return "entryError" in archive ? archive.entryError : undefined;
}

/** Undefined unless the archive's entry is a roll-up's copy. */
export function rollupRowOf(archive: Archive): CatalogRow | undefined {
  return archive.state === "indexed" ? archive.row : undefined;
}

const FREE_TIERS = ["STANDARD", "INTELLIGENT_TIERING"];

/** False for an archive in a tier that charges for each byte that is read. */
export function isFreeToRead({ object }: Archive): boolean {
  return !object || FREE_TIERS.includes(object.tier);
}

/** The archive's header, which is fetched unless it is at hand. */
export async function headerOf(store: Store, archive: Archive): Promise<Header> {
  if (archive.state === "unreadable") throw archive.headerError;
  return archive.header ?? fetchHeader(store, archive.key, entryOf(archive)?.headerBytes);
}

/** Throws EncryptedError for an encrypted archive that none of the identities opens. */
export async function openBlocks(
  store: Store,
  archive: Archive,
  header: Header,
  identities: readonly AgeIdentity[],
): Promise<OpenedArchive> {
  if (archive.state === "live") return archive.open(identities);
  const readStored: ReadRange = (start, end) => fetchRange(store, archive.key, start, end);
  return header.manifest.encrypted ? decryptRanges(header, readStored, identities) : { header, readStored };
}

/** An archive's key, and what the listings of archives/ and catalog/ showed for that key. */
export interface ListedKey {
  readonly key: string;
  /** True if the listing of archives/ had the key. A directory's listing gives no `object`. */
  readonly isPresent?: boolean | undefined;
  readonly object?: ObjectInfo | undefined;
  readonly hasEntry: boolean;
  readonly row?: CatalogRow | undefined;
}

/** Returns the error of one unreadable object instead of throwing it. A bug or a store outage still throws. */
export async function resultOrError<T>(work: Promise<T>): Promise<[T, undefined] | [undefined, CordwoodError]> {
  try {
    return [await work, undefined];
  } catch (error) {
    if (error instanceof CordwoodError && !(error instanceof UnavailableError)) return [undefined, error];
    throw error;
  }
}

/** The last-write time that is written in an archive's key. Undefined when the key holds no valid date. */
export function timeOfKey(key: string): number | undefined {
  const parts = parseArchiveKey(key);
  const clock =
    /^_?([01]\d|2[0-3])([0-5]\d)([0-5]\d)-/
      .exec(parts?.name ?? "")
      ?.slice(1)
      .join(":") ?? "00:00:00";
  const ms = Date.parse(`${parts?.day}T${clock}Z`);
  return Number.isNaN(ms) ? undefined : ms;
}

function catalogedArchive(
  entry: CatalogEntry,
  object: ObjectInfo | undefined,
  key: string,
  segments: KeyParts,
): Archive {
  const { manifest } = entry;
  const { stream, host } = manifest ?? segments;
  if (!object) return { state: entry.expiredAt ? "expired" : "missing", key, stream, host, object, entry, manifest };
  const state = entry.problem?.kind ?? (entry.notDecrypted ? "encrypted" : "indexed");
  return { state, key, stream, host, object, entry, manifest };
}

export async function describeArchive(store: Store, listedKey: ListedKey, segments: KeyParts): Promise<Archive> {
  const { key } = listedKey;
  const [entry, entryError] = listedKey.hasEntry ? await resultOrError(readEntry(store, key)) : [];
  const object = listedKey.object ?? (entry?.expiredAt && !listedKey.isPresent ? undefined : await store.head(key));
  if (entry) return catalogedArchive(entry, object, key, segments);
  const [header, error] = object ? await resultOrError(fetchHeader(store, key)) : [];
  if (object && header) {
    const { manifest } = header;
    const { stream, host } = manifest;
    return { state: "unindexed", key, stream, host, object, manifest, header, entryError };
  }
  const headerError = error ?? new MissingError(`${store.location}/${key} does not exist`);
  const { stream, host } = segments;
  return { state: "unreadable", key, stream, host, object, manifest: undefined, headerError, entryError };
}
