/** The log content of a file, whether it is plain or compressed. */
import fs from "node:fs";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { CordwoodError, DamagedError, errorCode, reason } from "../../core/base/errors.ts";
import { type ByteSource, chunkSource, fileSource, take } from "../../core/base/fs/byte-source.ts";
import { SYSTEM_ENV } from "../../core/base/fs/system-programs.ts";
import { startProgram } from "../system/programs.ts";
import { type CompressedFormat, formatOfHead } from "./compressed-formats.ts";

const CHUNK_BYTES = 256 * 1024;

export interface OpenFile {
  readonly fd: number;
  /** The file's stats at the time when it was opened. No more than the size in these stats is read. */
  readonly stats: fs.BigIntStats;
  /** Undefined when the bytes are taken as they are. */
  readonly format: CompressedFormat | undefined;
  readonly onRead?: ((bytes: number) => void) | undefined;
}

/** A config block's `uncompresscmd` succeeded but printed nothing. That is no proof that the file is empty. */
export class NoOutputError extends DamagedError {}

export function formatByContent(fd: number): CompressedFormat | undefined {
  const start = Buffer.alloc(10);
  return formatOfHead(start.subarray(0, fs.readSync(fd, start, 0, start.length, 0)));
}

function rawSource(file: OpenFile): ByteSource {
  const source = fileSource(file.fd, 0, Number(file.stats.size));
  return async (into) => {
    const count = await source(into);
    file.onRead?.(count);
    return count;
  };
}

/**
 * Small files get small buffers, so that thousands of them do not each leave several full-sized buffers to the garbage
 * collector.
 */
const chunkBytesOf = ({ stats }: OpenFile): number => Math.min(Number(stats.size) * 8 + 1024, CHUNK_BYTES);

async function* chunksOf(source: ByteSource, file: OpenFile): AsyncGenerator<Buffer> {
  const next = (): Promise<Buffer> => take(source, chunkBytesOf(file));
  for (let chunk = await next(); chunk.length > 0; chunk = await next()) yield chunk;
}

const rawStream = (file: OpenFile): Readable => Readable.from(chunksOf(rawSource(file), file), { highWaterMark: 1 });

export async function* gunzipped(file: OpenFile): AsyncGenerator<Buffer> {
  const gunzip = createGunzip({ chunkSize: chunkBytesOf(file) });
  try {
    // A failure on either side also ends the loop over `gunzip`, which is where it is reported.
    yield* pipeline(rawStream(file), gunzip, () => undefined);
  } catch (cause) {
    if (!errorCode(cause)?.startsWith("Z_")) throw cause;
    throw new DamagedError(`it is cut short or corrupt (gzip: ${reason(cause)})`, { cause });
  }
  // zlib stops without an error at a zero byte after a gzip member. A crash can leave such zeros in the middle of a
  // file, so the rest of the file is checked.
  for await (const chunk of chunksOf(fileSource(file.fd, gunzip.bytesWritten, Number(file.stats.size)), file)) {
    if (chunk.some(Boolean)) throw new DamagedError("it is corrupt (gzip: more data follows the end)");
  }
}

async function* throughProgram(file: OpenFile, { program, ownCommand }: CompressedFormat): AsyncGenerator<Buffer> {
  const { child, ended } = startProgram(program, ownCommand ? [] : ["-dc"], {
    stdio: "pipe",
    ...(ownCommand ?? { env: SYSTEM_ENV }),
  });
  if (!child.stdin || !child.stdout) throw new CordwoodError(`cannot run ${program}: ${(await ended).failure}`);
  const fed = new Promise<unknown>((resolve) => {
    pipeline(rawStream(file), child.stdin as NodeJS.WritableStream, resolve);
  });
  try {
    yield* child.stdout;
    const { failure, stderr, hasStarted } = await ended;
    const readError = await fed;
    if (!hasStarted) {
      throw new CordwoodError(`cannot run ${program}: ${failure}`, { advice: `Install ${program}, and run again.` });
    }
    if (readError && (readError as NodeJS.ErrnoException).syscall === "read") throw readError;
    if (failure && ownCommand)
      throw new DamagedError(`${program} failed on it (${stderr.trim().split("\n")[0] || failure})`);
    if (failure) throw new DamagedError(`it is cut short or corrupt (${stderr.trim().split("\n")[0] || failure})`);
  } finally {
    child.kill();
  }
}

/** Runs `work` on the file's content. Reading throws DamagedError when a compressed file is cut or corrupt. */
export async function withContent<T>(file: OpenFile, work: (source: ByteSource) => Promise<T>): Promise<T> {
  if (!file.format) return work(rawSource(file));
  const chunks =
    file.format.extension === ".gz" && !file.format.ownCommand ? gunzipped(file) : throughProgram(file, file.format);
  try {
    return await work(chunkSource(chunks));
  } finally {
    await chunks.return(undefined);
  }
}
