import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import type { Recipient } from "../../core/base/age/keys.ts";
import { countNewlines } from "../../core/base/lines.ts";
import type { CompressedBlock } from "../../core/storage/archive/compress.ts";
import type { FileRange } from "../../core/storage/archive/file-range.ts";
import type { ChainLink, LiveCover, Manifest, Provenance } from "../../core/storage/archive/format.ts";
import { PartWriter } from "../../core/storage/archive/part-writer.ts";
import type { Spool } from "./spool.ts";

interface StagedPart {
  /** The file's name in the staged folder. */
  readonly name: string;
  readonly key: string;
  readonly bytes: number;
  readonly storedBytes: number;
  /** The bytes that belong at the start of the file, once its place in a chain is known. */
  header(chain: ChainLink): Buffer;
}

/** Archives that are written but not yet sealed. After a crash they are deleted. */
export interface Staged {
  readonly host: string;
  readonly stream: string;
  readonly parts: readonly StagedPart[];
  /** True if these archives take the place of lost archives that had the same keys. */
  readonly isReplacement?: boolean | undefined;
  /** The key of a waiting archive with the same lines, which leaves the queue when these archives enter the queue. */
  readonly supersedes?: string | undefined;
}

/** Content to be written as archives. */
export interface Content {
  readonly provenance: Provenance;
  readonly blocks: AsyncIterable<CompressedBlock>;
  /** Whom to encrypt the archives for. Undefined leaves them plain. */
  readonly recipients: readonly Recipient[] | undefined;
  /** For content from a file. The range's end and checksum are right only after the last block has been read. */
  readonly range?: (() => FileRange) | undefined;
  /** The lines of the content that were shipped live. */
  readonly live?: LiveCover | undefined;
  /** The keys that the parts had when the content was sealed before, if they may get other keys now. */
  readonly replacedKeys?: readonly string[] | undefined;
  /** Set when the content is one part of a file that was sealed before. It keeps its number, and is not split. */
  readonly asPart?: Pick<Manifest, "part" | "lastPart"> | undefined;
}

/** The share of `cover` that lies in one part. That part holds the content's lines `from` to `to`. */
function coverOfPart(cover: LiveCover, from: number, to: number): LiveCover | undefined {
  const shift = cover.fromLine - cover.atLine;
  const fromLine = Math.max(cover.fromLine, from + shift);
  const toLine = Math.min(cover.toLine, to + shift);
  return fromLine < toLine ? { ...cover, fromLine, toLine, atLine: fromLine - shift - from } : undefined;
}

export function discardStaged(spool: Spool, parts: ReadonlyArray<{ readonly name: string }>): void {
  for (const { name } of parts) fs.rmSync(join(spool.stagedFolder, name), { force: true });
}

/** Writes blocks to as many parts as they need. No blocks make no parts. */
export async function stageContent(spool: Spool, content: Content): Promise<Staged> {
  const { provenance, blocks, recipients, range, live, replacedKeys, asPart } = content;
  // The header's room is reserved before the range's end is known.
  const largest = Number.MAX_SAFE_INTEGER;
  const reserved = {
    ...provenance,
    range: range && { ...range(), to: largest, crc32: largest },
    live: live && { ...live, fromLine: live.toLine },
  };
  const encryption = recipients && (await import("../../core/storage/archive/encrypted-writer.ts"));
  const writerFor = (fd: number, part: number): PartWriter => {
    const own = { ...reserved, replaces: replacedKeys?.[parts.length] };
    return encryption ? new encryption.EncryptedPartWriter(fd, own, part, recipients) : new PartWriter(fd, own, part);
  };
  const lines = { beforePart: 0, soFar: 0 };
  const parts: StagedPart[] = [];
  let open: { name: string; fd: number; writer: PartWriter } | undefined;
  const finishPart = async (lastPart: boolean): Promise<void> => {
    if (!open) return;
    const { name, fd, writer } = open;
    const written = await writer.finish(lastPart);
    const cover = live && coverOfPart(live, lines.beforePart, lines.soFar);
    lines.beforePart = lines.soFar;
    const header = (chain: ChainLink): Buffer => written.header(chain, Date.now(), { range: range?.(), live: cover });
    parts.push({ ...written, name, header });
    open = undefined;
    fs.closeSync(fd);
  };
  const addBlock = async (block: CompressedBlock): Promise<void> => {
    if (open && !asPart && !open.writer.accepts(block)) await finishPart(false);
    if (!open) {
      const name = randomUUID();
      const fd = fs.openSync(join(spool.stagedFolder, name), "wx+", 0o600);
      open = { name, fd, writer: writerFor(fd, asPart?.part ?? parts.length + 1) };
    }
    await open.writer.add(block);
    if (live) lines.soFar += countNewlines(block.content);
  };
  const blameSpool = (cause: unknown): never => {
    throw spool.explainWriteError(cause);
  };
  try {
    for await (const block of blocks) await addBlock(block).catch(blameSpool);
    await finishPart(asPart?.lastPart ?? true).catch(blameSpool);
    return { host: provenance.host, stream: provenance.stream, parts };
  } catch (error) {
    if (open) fs.closeSync(open.fd);
    discardStaged(spool, open ? [...parts, open] : parts);
    throw error;
  }
}
