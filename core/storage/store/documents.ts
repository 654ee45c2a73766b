/** Small versioned JSON documents in the store: catalog entries and the state of the jobs. */
import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod/mini";
import { DamagedError, NewerFormatError } from "../../base/errors.ts";
import { type Store, type StoredObject, StoreError } from "./store.ts";

/** Changes values on their way into JSON and back, as the arguments of `JSON.stringify` and `JSON.parse` do. */
export interface StoredForm {
  replacer(key: string, value: unknown): unknown;
  reviver(key: string, value: unknown): unknown;
}

export interface DocumentKind<T> {
  /** Stored as the document's `version` field. */
  readonly version: number;
  readonly schema: z.ZodMiniType<T>;
  /** The advice to print when a document of this kind is damaged. */
  readonly repair: string;
  readonly storedForm?: StoredForm;
}

const MAX_CONFLICTS = 20;

export function decodeDocument<T>(kind: DocumentKind<T>, body: Buffer, where: string): T {
  try {
    const { version, ...fields } = JSON.parse(body.toString(), kind.storedForm?.reviver);
    if (version > kind.version) throw new NewerFormatError(where, version);
    return z.parse(kind.schema, fields);
  } catch (cause) {
    if (cause instanceof NewerFormatError) throw cause;
    throw new DamagedError(`${where} is damaged`, { advice: kind.repair, cause });
  }
}

export function encodeDocument<T>(kind: DocumentKind<T>, value: T): Buffer {
  return Buffer.from(`${JSON.stringify({ version: kind.version, ...value }, kind.storedForm?.replacer)}\n`);
}

export async function readDocument<T>(store: Store, kind: DocumentKind<T>, key: string): Promise<T | undefined> {
  const stored = await store.get(key);
  return stored && decodeDocument(kind, stored.body, `${store.location}/${key}`);
}

/**
 * Changes a document without losing a concurrent change: `change` runs again when another writer came first, or when
 * the reply to our own write was lost. It returns undefined to leave the document as it is. A caller that has just
 * read the document passes it as `justRead`, which saves the first read.
 */
export async function updateDocument<T>(
  store: Store,
  kind: DocumentKind<T>,
  key: string,
  change: (current: T | undefined) => T | undefined,
  justRead?: StoredObject,
): Promise<T | undefined> {
  for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
    const stored = conflicts === 0 && justRead ? justRead : await store.get(key);
    const current = stored && decodeDocument(kind, stored.body, `${store.location}/${key}`);
    const next = change(current);
    if (next === undefined) return current;
    const condition = stored ? { ifVersion: stored.version } : ({ ifAbsent: true } as const);
    if (await store.put(key, encodeDocument(kind, next), condition)) return next;
    await sleep(Math.random() * 20 * (conflicts + 1));
  }
  throw new StoreError(`cannot update ${store.location}/${key}: other writers keep changing it`, {
    advice: "Try again.",
  });
}
