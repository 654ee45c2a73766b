import { CordwoodError } from "../../base/errors.ts";
import type { Capabilities } from "./capabilities.ts";
import type { ArrivalNotes } from "./directory-arrivals.ts";
import type { Tiering } from "./tiering.ts";
import type { UploadProbe } from "./upload-probe.ts";

export interface ListingReport {
  /** Each listing that came back wrong. */
  readonly faults: readonly string[];
  /** True if a folder's deleted objects count towards a page, and can hide the objects after them. */
  readonly stopsAtDeleted: boolean;
}

/** The folders that hosts add objects to. Every other key is written by the maintainer or the stack. */
export const HOST_FOLDERS = ["archives/", "reports/", "live/"] as const;

export interface ObjectInfo {
  readonly key: string;
  readonly sizeBytes: number;
  readonly modifiedMs: number;
  /** One of TIERS, or another class that the server reports. */
  readonly tier: string;
  /** Changes when the object is replaced with other bytes. Only the listing of a bucket sets it. */
  readonly etag?: string | undefined;
  /** The state of a restore request for a frozen object. Only `head` sets it. */
  readonly thaw?: "under way" | "ready";
}

/** `start` is inclusive and `end` exclusive. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** A file to upload. `chunks` is called again for each attempt. */
export interface Upload {
  readonly sizeBytes: number;
  readonly md5: Buffer;
  readonly sha256: Buffer;
  chunks(): AsyncIterable<Buffer>;
}

/** Write only when the key is free, or only when it still has the version that `get` gave. */
export type WriteCondition = { readonly ifAbsent: true } | { readonly ifVersion: string };

export interface StoredObject {
  readonly body: Buffer;
  readonly version: string;
}

/** Where archives, the catalog, the index and the jobs' state are kept. Keys are relative to the store's prefix. */
export interface Store {
  /** The directory or the store's address, for messages. */
  readonly location: string;

  readonly capabilities: Capabilities;

  /** Set if the store has tiers. */
  readonly tiering?: Tiering | undefined;

  /** Set if the store notes each archive that it is given, so that a run need not list them all to find the new ones. */
  readonly arrivals?: ArrivalNotes | undefined;

  /**
   * Set if the store shows only some streams. A live object holds lines of many streams, so the store still gives it
   * whole. live-objects/objects.ts then leaves out the streams for which this function is false.
   */
  readonly showsStream?: ((name: string) => boolean) | undefined;

  /** Set if an upload can be tried out without being stored. */
  readonly uploadProbe?: UploadProbe | undefined;

  /**
   * Writes an object durably, whole or not at all. False when the condition did not hold and nothing changed. Under
   * HOST_FOLDERS, a server without conditional writes replaces the object, so a key there must determine its content.
   */
  put(key: string, body: Buffer | Upload, condition?: WriteCondition): Promise<boolean>;

  /**
   * Reads an object, or as much of `range` as the object has. Undefined if there is no such object. Throws FrozenError.
   */
  get(key: string, range?: ByteRange): Promise<StoredObject | undefined>;

  /** Streams an object. Throws MissingError or FrozenError. Leaving the loop early frees the connection. */
  read(key: string): AsyncGenerator<Buffer>;

  /** Undefined when there is no such object. */
  head(key: string): Promise<ObjectInfo | undefined>;

  /** The objects under a prefix, in key order, fetched as they are consumed. */
  list(prefix: string, startAfter?: string): AsyncGenerator<ObjectInfo>;

  /** The keys that `list` would give. A store has this if each object's details cost it a system call. */
  keys?(prefix: string, startAfter?: string): Generator<string>;

  /**
   * The names one level below a prefix that ends in a slash, in key order, from the name `from` on. Some servers go on
   * naming a folder after its last object was deleted.
   */
  folders(prefix: string, from?: string): AsyncGenerator<string>;

  /**
   * Checks that the server lists correctly, which needs permission to write and delete under state/. Only a store with
   * a server has this method, and on AWS it gives undefined.
   */
  checkListings?(): Promise<ListingReport | undefined>;

  /** False when the store's own folder is absent. A bucket's prefix is no folder, so it always exists. */
  exists(): Promise<boolean>;

  /** Succeeds when the object is already gone. */
  delete(key: string): Promise<void>;
}

export class StoreError extends CordwoodError {}

/** The whole store is unreachable or refuses the credentials, so a request for any other key would fail too. */
export class UnavailableError extends StoreError {}

/** The credentials are valid, but their policy does not allow the request. */
export class DeniedError extends StoreError {}

export class MissingError extends StoreError {}

/** The object is in a Glacier class and has not been restored. */
export class FrozenError extends StoreError {}

export function checkKeyStaysInside(key: string, location: string): void {
  if (/(^|\/)\.\.(\/|$)/.test(key)) throw new StoreError(`the key ${key} leads out of ${location}`);
}

/** The server does not take rules of this kind, as when it lacks a storage class. The bucket's rules are unchanged. */
export class RulesRefusedError extends StoreError {}
