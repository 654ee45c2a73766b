/** Presents live lines as archives, so that whatever reads archives reads live lines too. */

import type { AgeIdentity } from "../../../base/age/keys.ts";
import type { CordwoodError } from "../../../base/errors.ts";
import { chunkSource } from "../../../base/fs/byte-source.ts";
import { Compressor } from "../../../storage/archive/compress.ts";
import type { ArchiveBlock } from "../../../storage/archive/format.ts";
import {
  type Archive,
  type LiveArchive,
  type OpenedArchive,
  resultOrError,
  type UnreadableArchive,
} from "../../../storage/catalog/archive.ts";
import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import { decryptPiece } from "../../../storage/live-objects/encrypted-pieces.ts";
import { isEncrypted, type LivePiece } from "../../../storage/live-objects/format.ts";
import { type ListedObject, placeBlocks } from "../../../storage/live-objects/objects.ts";
import { contentOf, type LiveSpan, originOfRun, type SpanRun } from "../../../storage/live-objects/spans.ts";
import { compressPiece, contentBytesOf, manifestOfPiece } from "../../../storage/live-objects/write.ts";

interface ReadablePiece {
  readonly piece: LivePiece;
  readonly blocks: readonly ArchiveBlock[];
  readStored(start: number, end: number): Promise<Buffer>;
}

/** If the span has only some of its piece's lines, those lines are compressed again in memory as a new piece. */
async function readablePieceOf(span: LiveSpan): Promise<ReadablePiece> {
  const { piece: whole } = span;
  if (span.fromLine === whole.fromLine && span.toLine === whole.toLine)
    return { piece: whole, blocks: whole.blocks, readStored: whole.object.readStored };
  const { piece, stored } = await compressPiece(new Compressor(1), originOfRun([span]), chunkSource(contentOf([span])));
  const readStored = async (start: number, end: number): Promise<Buffer> => Buffer.from(stored.subarray(start, end));
  return { piece, blocks: placeBlocks(piece.blocks, 0), readStored };
}

/** Presents a live object that cannot be opened as an unreadable archive, so that readers report it. */
export function unreadableArchive(object: ListedObject, headerError: CordwoodError): UnreadableArchive {
  return {
    state: "unreadable",
    key: object.key,
    stream: "-",
    host: object.host,
    object,
    entryError: undefined,
    manifest: undefined,
    headerError,
  };
}

function archiveOf(span: LiveSpan, readable: ReadablePiece, part: number, lastPart: boolean): LiveArchive {
  const { listed, host } = span.piece.object;
  const { piece, blocks, readStored } = readable;
  const { generation, fromLine, toLine, marks } = span;
  const { fromMs, toMs, isDated } = piece;
  const manifest = { ...manifestOfPiece(host, piece, piece.encryptedBytes ?? contentBytesOf(piece)), part, lastPart };
  const storedBytes = blocks.reduce((sum, block) => sum + block.storedBytes, 0);
  const cover = { generation, fromLine, toLine, marks, atLine: 0 };
  const header = { manifest, blocks, storedBytes, headerBytes: 0, headerSha256: "", live: cover };
  return {
    state: "live",
    key: listed.key,
    stream: piece.stream,
    host,
    object: { ...listed, sizeBytes: storedBytes },
    manifest,
    header,
    lines: toLine - fromLine,
    fromMs,
    toMs,
    isDated,
    open: async () => ({ header, readStored }),
  };
}

/** An encrypted piece is decrypted only when its lines are read, so `ls` needs no identity. */
function encryptedPartOf(span: LiveSpan, part: number, lastPart: boolean): LiveArchive {
  const { piece } = span;
  const { readStored } = piece.object;
  const archive = archiveOf(span, { piece, blocks: piece.blocks, readStored }, part, lastPart);
  const manifest = { ...archive.header.manifest, encrypted: true } as const;
  const header = { ...archive.header, manifest, blocks: [] };
  const open = async (identities: readonly AgeIdentity[]): Promise<OpenedArchive> => {
    const plain = await readablePieceOf({ ...span, piece: await decryptPiece(piece, identities) });
    const bytes = contentBytesOf(plain.piece);
    return {
      header: { ...header, manifest: { ...manifest, bytes }, blocks: plain.blocks },
      readStored: plain.readStored,
    };
  };
  return { ...archive, manifest, header, open };
}

async function partOf(span: LiveSpan, part: number, lastPart: boolean): Promise<Archive> {
  if (isEncrypted(span.piece)) return encryptedPartOf(span, part, lastPart);
  const [readable, error] = await resultOrError(readablePieceOf(span));
  return error ? unreadableArchive(span.piece.object.listed, error) : archiveOf(span, readable, part, lastPart);
}

/** The spans of a run become the parts of one rotated file, so that context lines reach across them. */
export async function fileOfRun([first, ...rest]: SpanRun): Promise<ArchivedFile> {
  const parts: [Archive, ...Archive[]] = [await partOf(first, 1, rest.length === 0)];
  for (const span of rest) parts.push(await partOf(span, parts.length + 1, parts.length === rest.length));
  return parts;
}
