/** The one place where the bytes of a live object are made: by a host's tick, and by a merge. */
import { crc32 } from "node:zlib";
import type { ByteSource } from "../../base/fs/byte-source.ts";
import { countNewlines } from "../../base/lines.ts";
import { manifestTime } from "../../base/manifest-time.ts";
import type { Compressor } from "../archive/compress.ts";
import { joinedCrc32 } from "../archive/crc.ts";
import { encodeTrailer } from "../archive/encode.ts";
import type { LineRange, Manifest } from "../archive/format.ts";
import { LineStats } from "../index/line-stats.ts";
import { encodeLiveHeader, type LivePiece } from "./format.ts";
import { liveKey } from "./keys.ts";

/** What is known of a piece before its lines are read. `fromMs` is the earliest time that a line with no stamp can have. */
export type PieceOrigin = Omit<LivePiece, "toLine" | "toMs" | "isDated" | "blocks">;

export interface CompressedPiece {
  readonly piece: LivePiece;
  /** The piece's compressed blocks, one after the other. */
  readonly stored: Buffer;
  readonly contentCrc32: number;
}

export const contentBytesOf = ({ blocks }: LivePiece): number => blocks.reduce((sum, { bytes }) => sum + bytes, 0);

/** Describes a piece as an archive's manifest would, for the code that dates and reads lines. It has no hash. */
export function manifestOfPiece(host: string, piece: PieceOrigin, bytes: number): Manifest {
  const { stream, source, labels, timeZone, timeFormat, generation } = piece;
  const lastWrite = manifestTime(piece.writtenMs);
  const sealedAt = manifestTime(piece.sentMs);
  const asOnlyPart = { repeat: 0, part: 1, lastPart: true, sha256: "", chain: { id: generation, sequence: 1 } };
  return { host, stream, source, labels, timeZone, timeFormat, lastWrite, sealedAt, bytes, ...asOnlyPart };
}

const clampedMs = (ms: number): number => Date.parse(manifestTime(ms));

/** Compresses, counts and dates whole lines. */
export async function compressPiece(
  compressor: Compressor,
  origin: PieceOrigin,
  content: ByteSource,
): Promise<CompressedPiece> {
  const stats = new LineStats(manifestOfPiece("", origin, Infinity));
  const blocks: LivePiece["blocks"] = [];
  const stored: Buffer[] = [];
  let offset = 0;
  let contentCrc32 = 0;
  let toLine = origin.fromLine;
  for await (const block of compressor.blocks(content)) {
    const { endsLine, content: lines } = block;
    const row = { storedBytes: block.stored.length, bytes: lines.length, crc32: crc32(block.stored), endsLine };
    stats.add({ ...row, offset, storedOffset: 0 }, lines);
    blocks.push(row);
    stored.push(Buffer.from(block.stored));
    contentCrc32 = joinedCrc32(contentCrc32, block.contentCrc32, lines.length);
    offset += lines.length;
    toLine += countNewlines(lines);
  }
  const isDated = stats.learnt.dated !== undefined;
  const times = isDated
    ? stats.groups().flatMap(({ fromMs, toMs }) => [fromMs, toMs])
    : [origin.fromMs, origin.writtenMs];
  const piece = {
    ...origin,
    fromMs: clampedMs(Math.min(...times)),
    toMs: clampedMs(Math.max(...times)),
    writtenMs: clampedMs(origin.writtenMs),
    toLine,
    isDated,
    blocks,
  };
  return { piece, stored: Buffer.concat(stored), contentCrc32 };
}

export interface LiveContent {
  readonly host: string;
  readonly sentMs: number;
  readonly pieces: readonly CompressedPiece[];
  readonly abandoned: readonly LineRange[];
}

/** One gzip member, whose content is the lines of all pieces. */
export function encodeLiveObject({ host, sentMs, pieces, abandoned }: LiveContent): { key: string; body: Buffer } {
  let bytes = 0;
  let contentCrc32 = 0;
  let fromMs = Infinity;
  let toMs = 0;
  for (const { piece, contentCrc32: ownCrc32 } of pieces) {
    contentCrc32 = joinedCrc32(contentCrc32, ownCrc32, contentBytesOf(piece));
    bytes += contentBytesOf(piece);
    fromMs = Math.min(fromMs, piece.fromMs);
    toMs = Math.max(toMs, piece.toMs);
  }
  const header = encodeLiveHeader({ host, pieces: pieces.map(({ piece }) => piece), abandoned: [...abandoned] });
  const body = Buffer.concat([header, ...pieces.map(({ stored }) => stored), encodeTrailer(contentCrc32, bytes)]);
  return { key: liveKey(host, { sentMs, fromMs: Math.min(fromMs, toMs), toMs }, body), body };
}
