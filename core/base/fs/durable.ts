/**
 * Writes that survive a crash. Every call that takes a path is synchronous, and only work on open descriptors goes to
 * the thread pool. Rotation depends on this, because it changes the effective user around its own synchronous calls.
 */
import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { promisify } from "node:util";
import { osPath } from "../text.ts";

const write = promisify(fs.write);
export const readAt = promisify(fs.read);
export const syncFile: (fd: number) => Promise<void> = promisify(fs.fsync);

/** Syncs that overlap share one commit of the file system's journal. */
export const PARALLEL_SYNCS = 8;

/** Up to this size, a synchronous read or write is cheaper than handing it to the thread pool. */
export const INLINE_BYTES = 256 * 1024;

export async function writeAll(fd: number, bytes: Uint8Array, position: number): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    const left = bytes.length - done;
    done +=
      left <= INLINE_BYTES
        ? fs.writeSync(fd, bytes, done, left, position + done)
        : (await write(fd, bytes, done, left, position + done)).bytesWritten;
  }
}

/** Runs `work` with a descriptor and closes it afterwards. */
export async function using<T>(fd: number, work: (fd: number) => Promise<T>): Promise<T> {
  try {
    return await work(fd);
  } finally {
    fs.closeSync(fd);
  }
}

export function syncFolder(path: string): Promise<void> {
  return using(fs.openSync(osPath(path), fs.constants.O_RDONLY | fs.constants.O_DIRECTORY), syncFile);
}

/** `mkdir -p`, with each new folder's name made durable. */
export async function makeFolder(path: string, mode: number): Promise<void> {
  const firstMade = fs.mkdirSync(path, { recursive: true, mode });
  if (firstMade === undefined) return;
  for (let made = path; made.length >= firstMade.length; made = dirname(made)) await syncFolder(dirname(made));
}

/** Writes a file whole or not at all: to a temporary name, synced, renamed, and the folder synced. */
export async function replaceFile(
  path: string,
  content: string | Uint8Array,
  mode: number,
  beforeRename?: (fd: number) => void,
): Promise<void> {
  const temporary = join(dirname(path), `.${basename(path)}.${process.pid}.tmp`);
  fs.rmSync(temporary, { force: true });
  try {
    await using(fs.openSync(temporary, "wx", mode), async (fd) => {
      await writeAll(fd, typeof content === "string" ? Buffer.from(content) : content, 0);
      beforeRename?.(fd);
      await syncFile(fd);
    });
    fs.renameSync(temporary, path);
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    throw error;
  }
  await syncFolder(dirname(path));
}
