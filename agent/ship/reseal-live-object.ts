/** Writes a waiting live object again, if one of its pieces needs more protection than it has. */
import fs from "node:fs";
import { DamagedError, unlessMissing } from "../../core/base/errors.ts";
import { chunkSource } from "../../core/base/fs/byte-source.ts";
import type { LogOrigin } from "../../core/intake/policy/origin.ts";
import { Compressor } from "../../core/storage/archive/compress.ts";
import { isEncrypted } from "../../core/storage/live-objects/format.ts";
import { parseLiveKey } from "../../core/storage/live-objects/keys.ts";
import { type LiveObject, liveObjectOf, type StoredPiece } from "../../core/storage/live-objects/objects.ts";
import { contentOf } from "../../core/storage/live-objects/spans.ts";
import { type CompressedPiece, compressPiece, encodeLiveObject } from "../../core/storage/live-objects/write.ts";
import { originOfFile } from "../seal/origins.ts";
import { type MissingProtection, protectionOf } from "../seal/protector.ts";
import type { WantedProtection } from "../seal/wanted-protection.ts";
import type { OpenSpool } from "../spool/destinations/open.ts";
import { LiveCursors } from "../spool/live-cursors.ts";
import type { QueueEntry } from "../spool/queue.ts";
import { setAsideDamaged } from "../spool/read-spooled.ts";
import { SealedRecords } from "../spool/records.ts";
import type { Context } from "../system/context.ts";

/** Undefined when the object has just been shipped. */
export function readSpooledObject({ queue }: OpenSpool, entry: QueueEntry): LiveObject | undefined {
  const body = unlessMissing(() => fs.readFileSync(entry.path));
  const parts = parseLiveKey(entry.key);
  if (!body || !parts) return undefined;
  const listed = {
    ...parts,
    key: entry.key,
    sizeBytes: body.length,
    modifiedMs: entry.spooledMs,
    tier: "STANDARD",
  } as const;
  try {
    return liveObjectOf(listed, body, async (start, end) => Buffer.from(body.subarray(start, end)));
  } catch (cause) {
    throw cause instanceof DamagedError ? setAsideDamaged(queue, entry, cause) : cause;
  }
}

/**
 * A source's patterns may match only the name of the file, which a piece does not have. The ledger has the file's name.
 */
export function originOfPiece(context: Context, { writer, destination }: OpenSpool, piece: StoredPiece): LogOrigin {
  const { source: log, generation, stream, object } = piece;
  const chosen = { host: object.host, stream };
  const findSealed = (): { readonly path: string } | undefined => {
    for (const record of new SealedRecords(writer.ledger, destination.id).all())
      if (record.ranges.some(({ live }) => live?.generation === generation)) return record;
    return undefined;
  };
  const cursors = new LiveCursors(writer.ledger, destination.id).list(log);
  const { path = log } = cursors.find((cursor) => cursor.generation === generation) ?? findSealed() ?? {};
  return path === log ? { log, chosen } : { ...originOfFile({ context, isImport: false }, { path, chosen }), log };
}

/**
 * The pieces keep their line numbers and marks, so the archives that covered the old pieces cover the new ones too.
 * Gives the new key.
 */
export async function resealLiveObject(
  context: Context,
  { writer, destination, queue }: OpenSpool,
  object: LiveObject,
  wanted: ReadonlyMap<StoredPiece, MissingProtection>,
): Promise<string> {
  const { copyEncryptedPiece, pieceEncrypter } = await import("../../core/storage/live-objects/encrypted-pieces.ts");
  const compressor = new Compressor(context.threads);
  const keys = new Map();
  const pieces: CompressedPiece[] = [];
  const protect = async (stored: StoredPiece, missing: WantedProtection): Promise<CompressedPiece> => {
    if (isEncrypted(stored)) return copyEncryptedPiece(compressor, stored);
    const { object: _, ...piece } = stored;
    const { redactor, recipients } = await protectionOf(context, missing);
    const lines = chunkSource(contentOf([{ ...piece, piece: stored }]));
    const write = recipients ? pieceEncrypter(object.host, recipients, keys) : compressPiece;
    return write(compressor, piece, redactor?.(lines) ?? lines);
  };
  for (const piece of object.pieces) {
    const missing = wanted.get(piece) ?? {
      redact: [],
      encrypt: [],
      hasRecords: false,
      excludedContainers: [],
      encoding: undefined,
    };
    // The lines of a piece that is left out are still in their log.
    if (missing !== "excluded") pieces.push(await protect(piece, missing));
  }
  const { host, abandoned, listed } = object;
  const { key, body } = encodeLiveObject({ host, sentMs: listed.sentMs, pieces, abandoned });
  await writer.lock();
  try {
    // Another process may have done the same meanwhile.
    if (queue.entry(listed.key)) await writer.commitObjects(destination, [{ key, body, supersedes: listed.key }]);
    return key;
  } finally {
    writer.unlock();
  }
}
