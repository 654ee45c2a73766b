/** Reads the entries of a zip from its central directory. */
import { isUtf8 } from "node:buffer";
import { crc32 } from "node:zlib";
import { fromFdPromise, getFileNameLowLevel, type Entry as ZipEntry, type ZipFile } from "yauzl";
import { DamagedError, reason } from "../../../core/base/errors.ts";
import { chunkSource } from "../../../core/base/fs/byte-source.ts";
import type { PackedFile } from "./entry.ts";
import type { UnpackLimits } from "./limits.ts";

/** bzip2, zstd and xz. Such an entry's data is a whole compressed file, which is then opened as any nested file is. */
const NESTED_METHODS = [12, 93, 95];
const UTF8_FLAG = 0x800;
const FILE_TYPE_BITS = 0o170000;
const SYMBOLIC_LINK = 0o120000;

/** A failed read of the disk is not damage, as the next try may succeed. */
function asDamage(cause: unknown): unknown {
  if (cause instanceof DamagedError || (cause as NodeJS.ErrnoException).syscall) return cause;
  return new DamagedError(`it is cut short or corrupt (zip: ${reason(cause)})`, { cause });
}

async function* chunksOf(zip: ZipFile, entry: ZipEntry): AsyncGenerator<Buffer> {
  const isNested = NESTED_METHODS.includes(entry.compressionMethod);
  if (entry.isEncrypted()) throw new DamagedError("it is encrypted");
  if (!isNested && !entry.canDecodeFileData())
    throw new DamagedError(`it is compressed with zip method ${entry.compressionMethod}, which is not supported`);
  let checksum = 0;
  try {
    for await (const chunk of await zip.openReadStreamPromise(entry, isNested ? { decodeFileData: false } : {})) {
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
  } catch (cause) {
    throw asDamage(cause);
  }
  if (!isNested && checksum !== entry.crc32) throw new DamagedError("it is corrupt (zip: wrong checksum)");
}

async function listFiles(fd: number, limits: UnpackLimits): Promise<{ zip: ZipFile; files: [string, ZipEntry][] }> {
  // The caller owns the descriptor. With `decodeStrings`, yauzl would refuse the whole zip for one name such as ../x.
  const zip = await fromFdPromise(fd, { autoClose: false, decodeStrings: false });
  const files: [string, ZipEntry][] = [];
  let bytes = 0;
  for await (const entry of zip.eachEntry()) {
    // Many programs write names in UTF-8 without saying so.
    const flags = entry.generalPurposeBitFlag | (isUtf8(entry.fileNameRaw) ? UTF8_FLAG : 0);
    const name = getFileNameLowLevel(flags, entry.fileNameRaw, entry.extraFields, false);
    const isLink = ((entry.externalFileAttributes >>> 16) & FILE_TYPE_BITS) === SYMBOLIC_LINK;
    if (isLink || (name.endsWith("/") && entry.uncompressedSize === 0)) continue;
    // `zip` gives the name "-" to what it reads from its standard input.
    files.push([name === "-" ? "" : name, entry]);
    bytes += entry.uncompressedSize;
    limits.checkRoomFor(bytes, files.length);
  }
  return { zip, files };
}

export async function* zipEntries(fd: number, limits: UnpackLimits): AsyncGenerator<PackedFile> {
  const { zip, files } = await listFiles(fd, limits).catch((cause: unknown) => Promise.reject(asDamage(cause)));
  for (const [name, entry] of files) {
    const chunks = chunksOf(zip, entry);
    const writtenMs = entry.getLastModDate().getTime();
    try {
      yield { name, writtenMs, isOnlyEntry: files.length === 1, content: limits.counting(chunkSource(chunks)) };
    } finally {
      await chunks.return(undefined);
    }
  }
}
