/** Reads the whole lines that follow a cursor in one open file. */

import { randomBytes } from "node:crypto";
import fs, { type BigIntStats } from "node:fs";
import { crc32 } from "node:zlib";
import { NEWLINE } from "../../../core/base/ascii.ts";
import { CordwoodError } from "../../../core/base/errors.ts";
import { type ByteSource, borrowedChunks, fileSource, take } from "../../../core/base/fs/byte-source.ts";
import { countNewlines } from "../../../core/base/lines.ts";
import type { LogProvenance } from "../../../core/intake/policy/policy.ts";
import { isUnfinishedFragment } from "../../../core/lines/formats/assembly/split-lines.ts";
import type { Compressor } from "../../../core/storage/archive/compress.ts";
import type { PieceEncrypter } from "../../../core/storage/live-objects/encrypted-pieces.ts";
import { type CompressedPiece, compressPiece } from "../../../core/storage/live-objects/write.ts";
import { HEAD_BYTES, RunningChecksum } from "../../seal/checksum.ts";
import { findSealedStart, neighboursOf } from "../../seal/find-sealed-start.ts";
import { anchorsOf, hasAnchors } from "../../seal/live-anchors.ts";
import { markingFor, markPiece } from "../../seal/live-marks.ts";
import type { FileFacts } from "../../seal/sealed-start.ts";
import type { Sealer } from "../../seal/sealer.ts";
import type { Redactor } from "../../seal/wanted-protection.ts";
import type { LiveCursor } from "../../spool/live-cursors.ts";
import { lineStartInFile } from "../../system/files/bytes.ts";
import { birthMsOf, fingerprint, inodeOf } from "../../system/files/fingerprint.ts";
import { settledBytes, waitAfterTick, ZeroFinder } from "./unwritten-zeros.ts";

/**
 * A line that is longer than this, and longer than the tick has room for, is not shipped live. It is archived at the
 * next rotation.
 */
const MAX_LINE_BYTES = 16 << 20;
/** How far one tick reads to find the end of such a line, which is usually the hole in a sparse file. */
const MAX_SKIP_BYTES = 2 ** 30;
/**
 * A container runtime splits a line into fragments of 16 KiB, and Docker may write each byte as an escape of six bytes.
 */
const MAX_FRAGMENT_BYTES = 128 << 10;
const EARLIER_TICKS = 4;

export interface OpenLog {
  readonly fd: number;
  readonly stats: BigIntStats;
  readonly path: string;
  readonly realPath: string;
  readonly origin: LogProvenance;
  readonly input: FileFacts["input"];
}

interface CursorReading {
  readonly compressor: Compressor;
  readonly redactor: Redactor | undefined;
  /** Undefined for a log that is not encrypted. */
  readonly encrypt: PieceEncrypter | undefined;
  readonly mostBytes: number;
}

type CursorPosition = Pick<LiveCursor, "bytes" | "crc32" | "toLine" | "isInLongLine">;

/**
 * Starts a generation: a new numbering of the file's live lines. It begins after any content of the file that an
 * import, a file source or a rotation with `copy` has sealed already.
 */
export async function beginGeneration(sealer: Sealer, log: OpenLog): Promise<LiveCursor> {
  const { sealed: files, opened } = sealer;
  const { fd, stats, path, origin, input } = log;
  const { host, stream, source } = origin;
  const inode = inodeOf(stats);
  const facts: FileFacts = {
    ...fingerprint(stats),
    path,
    input,
    origin: { host, stream, source },
    past: { kind: "unknown" },
    isCompressed: false,
    isStreamChosen: false,
    isOwnHost: (name) => files.isOwnHost(name),
  };
  await sealer.recoverRecords(facts);
  const head = await take(fileSource(fd, 0), HEAD_BYTES);
  const subject = { file: { fd, stats, format: undefined }, facts, head, neighbours: neighboursOf([]) };
  const start = await findSealedStart(files.records, subject, opened.writer.restored);
  const sealed = await new RunningChecksum().readUpTo(fileSource(fd, 0), start?.record.bytes ?? 0);
  return {
    generation: randomBytes(8).toString("hex"),
    startedMs: Date.now(),
    origin: { host, stream, source },
    path,
    inode,
    size: sealed.bytes,
    writtenMs: Math.floor(birthMsOf(inode)),
    ...anchorsOf(fd, sealed.bytes),
    crc32: sealed.crc32,
    from: sealed.bytes,
    fromLine: 0,
    toLine: 0,
    earlier: [],
  };
}

/** Passes over the line at `at` without shipping it. The line keeps its number. */
async function skipLongLine(fd: number, at: CursorPosition, size: number): Promise<CursorPosition> {
  let { bytes, crc32: sum } = at;
  for await (const chunk of borrowedChunks(fileSource(fd, bytes, Math.min(size, bytes + MAX_SKIP_BYTES)), 1 << 20)) {
    const length = chunk.indexOf(NEWLINE) + 1;
    sum = crc32(length > 0 ? chunk.subarray(0, length) : chunk, sum);
    bytes += length || chunk.length;
    if (length > 0) return { bytes, crc32: sum, toLine: at.toLine + 1, isInLongLine: undefined };
  }
  return { bytes, crc32: sum, toLine: at.toLine, isInLongLine: true };
}

/**
 * The end of the last whole line between two offsets. The fragments of a line that a container runtime has split wait
 * for their last one, because redaction, alert rules and followers must each see that line whole.
 */
function endOfWholeLines(fd: number, from: number, to: number): number {
  let end = lineStartInFile(fd, to, from);
  while (end > from) {
    const start = lineStartInFile(fd, end - 1, Math.max(from, end - MAX_FRAGMENT_BYTES));
    const line = Buffer.alloc(end - 1 - start);
    fs.readSync(fd, line, 0, line.length, start);
    if (!isUnfinishedFragment(line.toString("latin1"))) break;
    end = start;
  }
  return end;
}

/** The position where this tick's lines start, and the offset where they end. */
async function chooseLines(
  fd: number,
  cursor: CursorPosition,
  size: number,
  mostBytes: number,
): Promise<[CursorPosition, number]> {
  const endWithin = ({ bytes }: CursorPosition, most: number): number =>
    endOfWholeLines(fd, bytes, Math.min(size, bytes + most));
  if (!cursor.isInLongLine) {
    const end = endWithin(cursor, mostBytes);
    const longerEnd = end > cursor.bytes ? end : endWithin(cursor, MAX_LINE_BYTES);
    if (longerEnd > cursor.bytes || size - cursor.bytes <= MAX_LINE_BYTES) return [cursor, longerEnd];
  }
  const after = await skipLongLine(fd, cursor, size);
  return [after, after.isInLongLine ? after.bytes : endWithin(after, mostBytes)];
}

/**
 * Compresses the lines after the cursor into a piece, and returns the cursor that follows them. Undefined when the file
 * was truncated or cut while it was read. `zerosAt` is where an earlier try has found zeros to wait for.
 */
export async function advanceCursor(
  cursor: LiveCursor,
  log: OpenLog,
  reading: CursorReading,
  zerosAt: number = Infinity,
): Promise<{ cursor: LiveCursor; piece: CompressedPiece | undefined; readBytes: number } | undefined> {
  const { fd, stats, path, realPath, origin } = log;
  const { compressor, redactor, encrypt, mostBytes } = reading;
  const seen = fingerprint(stats);
  const size = Math.min(seen.size, zerosAt);
  const [start, end] = await chooseLines(fd, cursor, size, mostBytes);
  const zeroFinder = new ZeroFinder(start.bytes, settledBytes(cursor));
  const anchors = anchorsOf(fd, end);
  const read = { bytes: start.bytes, crc32: start.crc32, toLine: start.toLine };
  const content = fileSource(fd, start.bytes, end);
  const counted: ByteSource = async (into) => {
    const chunk = into.subarray(0, await content(into));
    if (chunk.length > 0) read.crc32 = crc32(chunk, read.crc32);
    zeroFinder.add(chunk, read.bytes);
    read.bytes += chunk.length;
    read.toLine += countNewlines(chunk);
    return chunk.length;
  };
  const { host, stream, source, labels, timeZone, timeFormat } = origin;
  const described = {
    generation: cursor.generation,
    fromLine: start.toLine,
    stream,
    source,
    labels,
    timeZone,
    timeFormat,
    writtenMs: seen.writtenMs,
    sentMs: Date.now(),
    fromMs: cursor.isBehind ? Math.floor(birthMsOf(seen.inode)) : cursor.writtenMs,
  };
  const makePiece = encrypt ?? compressPiece;
  const piece = end > start.bytes ? await makePiece(compressor, described, redactor?.(counted) ?? counted) : undefined;
  if (read.bytes !== end || !hasAnchors(fd, cursor) || !hasAnchors(fd, anchors)) return undefined;
  const { foundAt = Infinity } = zeroFinder;
  if (foundAt < zerosAt) return advanceCursor(cursor, log, reading, foundAt);
  if (piece && piece.piece.toLine !== read.toLine) {
    throw new CordwoodError("redaction has changed the number of lines", {
      advice: "Keep the log's patterns within one line, or give it `live: false`.",
    });
  }
  const earlier = cursor.bytes > cursor.from && end > cursor.bytes ? [[cursor.bytes, cursor.crc32] as const] : [];
  const isBehind = end < size && (start.isInLongLine || size - start.bytes > mostBytes);
  const marking = markingFor(cursor, host);
  const marked = piece && markPiece(marking, host, read);
  const { generation, startedMs, from, fromLine } = cursor;
  const next: LiveCursor = {
    generation,
    startedMs,
    from,
    fromLine,
    origin: { host, stream, source },
    path,
    realPath: realPath === path ? undefined : realPath,
    marking: marked?.marking ?? marking,
    zeros: waitAfterTick(cursor, { zerosAt, size: seen.size, isBehind: isBehind === true }),
    ...seen,
    ...read,
    ...anchors,
    isInLongLine: start.isInLongLine,
    isBehind: isBehind || undefined,
    earlier: [...cursor.earlier, ...earlier].slice(-EARLIER_TICKS),
  };
  return {
    cursor: next,
    piece: piece && { ...piece, piece: { ...piece.piece, marks: marked?.marks } },
    readBytes: end - start.bytes,
  };
}
