/**
 * Reads the new lines of changed files into live objects, one for each host name, and moves the files' cursors. The
 * caller commits the objects and the cursors together.
 */

import fs from "node:fs";
import { failure } from "../../../core/base/errors.ts";
import { using } from "../../../core/base/fs/durable.ts";
import { groupBy } from "../../../core/base/group-by.ts";
import { DAY_MS } from "../../../core/base/units.ts";
import { Compressor } from "../../../core/storage/archive/compress.ts";
import type { LineRange } from "../../../core/storage/archive/format.ts";
import type { ObjectKeys } from "../../../core/storage/live-objects/encrypted-pieces.ts";
import { type CompressedPiece, encodeLiveObject } from "../../../core/storage/live-objects/write.ts";
import { hasAnchors } from "../../seal/live-anchors.ts";
import { packingOf } from "../../seal/packing.ts";
import { protectionOf } from "../../seal/protector.ts";
import type { Sealer } from "../../seal/sealer.ts";
import type { LiveCursor, LiveCursors } from "../../spool/live-cursors.ts";
import type { Context } from "../../system/context.ts";
import { inodeOf } from "../../system/files/fingerprint.ts";
import { openRegular } from "../../system/files/new-file.ts";
import type { Messages } from "../../system/messages.ts";
import { collectBetweenSteps } from "../../system/v8-tuning.ts";
import { advanceCursor, beginGeneration } from "./advance-cursor.ts";
import { ABANDON_AFTER_MS, DisplacedCursors } from "./displaced.ts";
import { type LiveFile, realPathOf, withSize } from "./find-files.ts";

/** A tick reads this much of a backlog, on top of what the logs have gained since the last tick. */
const BACKLOG_BYTES = 64 << 20;
const MAX_TICK_BYTES = 128 << 20;
const FORGET_AFTER_MS = 45 * DAY_MS;

interface ChangedFile {
  readonly file: LiveFile;
  readonly cursor: LiveCursor | undefined;
}

export interface TickWork {
  readonly changed: readonly ChangedFile[];
  /** Cursors whose files were there at the last tick, and are not now. */
  readonly vanished: readonly LiveCursor[];
  /** All files whose lines are shipped live, by inode. */
  readonly files: ReadonlyMap<string, LiveFile>;
}

interface LiveServices {
  readonly context: Context;
  readonly sealer: Sealer;
  readonly compressor: Compressor;
  readonly displaced: DisplacedCursors;
  readonly keys: ObjectKeys;
}

interface FileResult {
  readonly piece?: (CompressedPiece & { readonly host: string }) | undefined;
  readonly readBytes: number;
  readonly isBehind: boolean;
}

const NOTHING: FileResult = { readBytes: 0, isBehind: false };

/**
 * Records that a cursor's file is gone or truncated. If lines were shipped, the cursor is kept, because a copy of the
 * file may still be sealed.
 */
function markLost(cursors: LiveCursors, cursor: LiveCursor, wasTruncated?: true): void {
  if (cursor.toLine === cursor.fromLine) cursors.remove(cursor);
  else cursors.save({ ...cursor, wasTruncated, lostMs: Date.now(), forgetAtMs: Date.now() + FORGET_AFTER_MS });
}

function abandonLostLines(cursors: LiveCursors, host: string): LineRange[] {
  const isDue = ({ lostMs = Infinity, isAbandoned }: LiveCursor): boolean =>
    !isAbandoned && Date.now() - lostMs >= ABANDON_AFTER_MS;
  const due = cursors.list().filter((cursor) => cursor.origin.host === host && isDue(cursor));
  for (const cursor of due) cursors.save({ ...cursor, isAbandoned: true });
  return due.map(({ generation, fromLine, toLine }) => ({ generation, fromLine, toLine }));
}

async function readFile(services: LiveServices, { file, cursor }: ChangedFile, mostBytes: number): Promise<FileResult> {
  const { context, sealer, compressor, displaced, keys } = services;
  const { sealed } = sealer;
  // A file that was rotated since it was found is left for the next tick.
  if (file.folder.stat(file.name)?.ino !== file.stats.ino) return NOTHING;
  const { fd, stats } = openRegular(file.folder, file.name, fs.constants.O_RDONLY, file.stats.nlink > 1n);
  return using(fd, async () => {
    if (inodeOf(stats) !== inodeOf(file.stats) || (await packingOf({ fd, stats, format: undefined }))) return NOTHING;
    const isTruncated = cursor !== undefined && !hasAnchors(fd, cursor);
    // Rotation has cut the start off this log. Wait until that content is sealed, which shows where the shipped lines
    // are now.
    if (isTruncated && file.hasUnsealedCut(cursor.writtenMs)) return NOTHING;
    if (isTruncated) markLost(sealed.liveCursors, cursor, true);
    const policy = sealer.protector.policyFor(file.origin());
    const origin = policy.provenance;
    const open = {
      fd,
      stats: withSize(stats, file.committedBytes),
      path: file.path,
      realPath: realPathOf(file),
      origin,
      input: file.input,
    };
    const own = isTruncated ? undefined : cursor;
    const from = own ?? (await displaced.takeFor(open)) ?? (await beginGeneration(sealer, open));
    const { redactor, recipients } = await protectionOf(context, policy);
    const encrypt =
      recipients &&
      (await import("../../../core/storage/live-objects/encrypted-pieces.ts")).pieceEncrypter(
        origin.host,
        recipients,
        keys,
      );
    const advanced = await advanceCursor(from, open, { compressor, mostBytes, redactor, encrypt });
    if (!advanced || (advanced.cursor.bytes === 0 && !advanced.cursor.zeros)) return NOTHING;
    const { piece, readBytes, cursor: next } = advanced;
    // The log's path is part of a cursor's key, and may have changed.
    sealed.liveCursors.remove(from);
    sealed.liveCursors.save(next);
    return { piece: piece && { ...piece, host: origin.host }, readBytes, isBehind: next.isBehind === true };
  });
}

/** A file that cannot be read is reported to `messages`, and does not hold up the others. */
export async function readNewLines(
  context: Context,
  sealer: Sealer,
  { changed, vanished, files }: TickWork,
  messages: Messages,
): Promise<{ objects: { key: string; body: Buffer }[]; isBehind: boolean }> {
  const { sealed } = sealer;
  const displaced = new DisplacedCursors(sealed, files);
  const services = { context, sealer, displaced, compressor: new Compressor(context.threads), keys: new Map() };
  for (const cursor of vanished) markLost(sealed.liveCursors, cursor);
  const backlogOf = ({ file, cursor }: ChangedFile): number => Number(file.stats.size) - (cursor?.bytes ?? 0);
  const gainOf = ({ file, cursor }: ChangedFile): number =>
    Math.max(Number(file.stats.size) - (cursor?.size ?? Infinity), 0);
  const gainedBytes = changed.reduce((sum, each) => sum + gainOf(each), 0);
  let roomBytes = Math.min(BACKLOG_BYTES + gainedBytes, MAX_TICK_BYTES);
  const results: FileResult[] = [];
  collectBetweenSteps();
  // Each file gets an equal share of the room that smaller files have left, so a large log cannot starve the others.
  for (const each of changed.toSorted((a, b) => backlogOf(a) - backlogOf(b))) {
    const share = Math.ceil(Math.max(roomBytes, 1) / (changed.length - results.length));
    const result = await readFile(services, each, share).catch((cause: unknown) => {
      messages.fail(failure(`cannot ship the new lines of ${each.file.path}`, cause, "The next tick tries again."));
      return NOTHING;
    });
    results.push(result);
    roomBytes -= result.readBytes;
  }
  collectBetweenSteps();
  const pieces = results.flatMap(({ piece }) => piece ?? []);
  const isBehind = results.some((result) => result.isBehind);
  const objects = [...groupBy(pieces, ({ host }) => host)].map(([host, own]) =>
    encodeLiveObject({ host, sentMs: Date.now(), pieces: own, abandoned: abandonLostLines(sealed.liveCursors, host) }),
  );
  return { objects, isBehind };
}
