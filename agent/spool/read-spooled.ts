/** Reads and checks archives on a local disk, in a queue or a directory store, where a failing disk may have changed them. */
import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { CordwoodError, DamagedError, reason, unless, unlessMissing } from "../../core/base/errors.ts";
import { type ByteSource, fileSource, fill, take } from "../../core/base/fs/byte-source.ts";
import { using } from "../../core/base/fs/durable.ts";
import { compareText } from "../../core/base/text.ts";
import { checkStoredBlock, decodeHeader } from "../../core/storage/archive/decode.ts";
import { encodeTrailer } from "../../core/storage/archive/encode.ts";
import { withChainLink } from "../../core/storage/archive/file-range.ts";
import {
  type Header,
  MAX_HEADER_BYTES,
  MAX_STORED_BLOCK_BYTES,
  TRAILER_BYTES,
} from "../../core/storage/archive/format.ts";
import { readAndCheck, readHeader } from "../../core/storage/archive/read.ts";
import { UNREACHABLE } from "./destinations/find-store.ts";
import type { Queue, QueueEntry } from "./queue.ts";
import type { Spool } from "./spool.ts";
import type { Staged } from "./stage.ts";

/** The header and its bytes. Undefined when the archive is damaged, or has just been shipped. */
export function readSpooledHeader({ path }: QueueEntry): (Header & { readonly bytes: Buffer }) | undefined {
  const fd = unlessMissing(() => fs.openSync(path, "r"));
  if (fd === undefined) return undefined;
  try {
    const start = Buffer.allocUnsafe(MAX_HEADER_BYTES);
    const header = decodeHeader(start.subarray(0, fs.readSync(fd, start, 0, start.length, 0)));
    return { ...header, bytes: Buffer.from(start.subarray(0, header.headerBytes)) };
  } catch (error) {
    if (error instanceof DamagedError) return undefined;
    throw error;
  } finally {
    fs.closeSync(fd);
  }
}

export interface SpooledArchive {
  readonly entry: QueueEntry;
  readonly header: Header & { readonly bytes: Buffer };
}

/** A damaged archive has no header to go by, and is left out. */
export function inChainOrder(entries: readonly QueueEntry[]): SpooledArchive[] {
  return entries
    .flatMap((entry) => [readSpooledHeader(entry)].flatMap((header) => (header ? { entry, header } : [])))
    .sort(({ header: { manifest: a } }, { header: { manifest: b } }) => {
      return compareText(a.chain.id, b.chain.id) || a.chain.sequence - b.chain.sequence;
    });
}

/** Stages a waiting archive again, for another place in a chain. Undefined when it has just been shipped. */
export function stageCopy(spool: Spool, { entry, header }: SpooledArchive): Staged | undefined {
  const { host, stream, bytes } = header.manifest;
  const name = randomUUID();
  const part = { name, key: entry.key, bytes, storedBytes: entry.sizeBytes };
  return unlessMissing((): Staged => {
    fs.copyFileSync(entry.path, join(spool.stagedFolder, name), fs.constants.COPYFILE_FICLONE);
    return { host, stream, parts: [{ ...part, header: (chain) => withChainLink(header.bytes, chain) }] };
  });
}

/** Checks an archive against the checksums of its stored bytes, without inflating it. Throws DamagedError. */
export async function checkStoredBytes(source: ByteSource, key: string, sizeBytes: number): Promise<void> {
  const header = await readHeader(source, key);
  if (header.storedBytes !== sizeBytes) throw new DamagedError("it is not the size that its header gives");
  if (header.envelope) return readAndCheck(source, header);
  const buffer = Buffer.allocUnsafe(Math.min(sizeBytes, MAX_STORED_BLOCK_BYTES));
  for (const block of header.blocks) {
    checkStoredBlock(block, buffer.subarray(0, await fill(source, buffer.subarray(0, block.storedBytes))));
  }
  // The trailer's CRC-32 is of the content, so only the rest of the trailer can be checked here.
  const trailer = await take(source, TRAILER_BYTES);
  if (!trailer.equals(encodeTrailer(trailer.readUInt32LE(2), header.manifest.bytes)))
    throw new DamagedError("its gzip trailer is wrong");
}

/** Takes a damaged archive out of its queue, and gives the error to report. */
export function setAsideDamaged(queue: Queue, entry: QueueEntry, cause: DamagedError): CordwoodError {
  const kept = queue.setAsideDamaged(entry);
  return new CordwoodError(`the spooled ${entry.key} is damaged: ${reason(cause)}`, {
    advice: `It is kept as ${kept}. Check the disk. If its log file is still on this host, the next run seals that again; if not, \`cordwood import\` what zcat can save.`,
    cause,
  });
}

/** Reads a waiting archive in full, as its log file is about to be removed. Throws when it had to be set aside. */
export async function checkSpooled(queue: Queue, entry: QueueEntry): Promise<void> {
  const fd = unlessMissing(() => fs.openSync(entry.path, "r"));
  if (fd === undefined) return;
  try {
    await using(fd, async () => {
      const source = fileSource(fd);
      await readAndCheck(source, await readHeader(source, entry.key));
    });
  } catch (cause) {
    throw cause instanceof DamagedError ? setAsideDamaged(queue, entry, cause) : cause;
  }
}

/** Checks an archive in a directory store, if this user may read it. Throws when it is damaged. */
export async function checkShipped(storeFolder: string, key: string): Promise<void> {
  const path = join(storeFolder, key);
  const fd = unless(UNREACHABLE, () => fs.openSync(path, "r"));
  if (fd === undefined) return;
  try {
    await using(fd, () => checkStoredBytes(fileSource(fd), key, fs.fstatSync(fd).size));
  } catch (cause) {
    if (!(cause instanceof DamagedError)) throw cause;
    throw new CordwoodError(`the archive ${path} is damaged: ${reason(cause)}`, {
      advice:
        "Its log file is kept. Check the disk, and move the damaged archive away. The file is then archived again.",
      cause,
    });
  }
}
