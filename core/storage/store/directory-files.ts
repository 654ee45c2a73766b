/** The file operations under the directory store. */
import { createHash } from "node:crypto";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { errorCode, unless } from "../../base/errors.ts";
import { syncFile, writeAll } from "../../base/fs/durable.ts";
import { ABSENT } from "./directory-layout.ts";
import type { Upload } from "./store.ts";

export function versionOf(stats: fs.BigIntStats): string {
  return `${stats.ino}-${stats.birthtimeNs}-${stats.mtimeNs}-${stats.size}`;
}

/** Undefined when there is no plain file at the path. */
export function openFile(path: string): number | undefined {
  const fd = unless(ABSENT, () => fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK));
  if (fd === undefined || fs.fstatSync(fd).isFile()) return fd;
  fs.closeSync(fd);
  return undefined;
}

export function linkIfAbsent(existing: string, path: string): boolean {
  try {
    fs.linkSync(existing, path);
    return true;
  } catch (error) {
    if (errorCode(error) === "EEXIST") return false;
    throw error;
  }
}

/**
 * Removes empty folders, so that a folder lasts only while it holds something, as in a bucket. The store's top-level
 * folders stay, because they may be mount points.
 */
export function removeEmptyFolders(root: string, innermost: string): void {
  for (let folder = innermost; folder.includes("/"); folder = dirname(folder)) {
    const isGone = unless([...ABSENT, "ENOTEMPTY", "EBUSY"], () => {
      fs.rmdirSync(join(root, folder));
      return true;
    });
    if (!isGone) return;
  }
}

export async function writeBody(fd: number, body: Buffer | Upload): Promise<void> {
  if (Buffer.isBuffer(body)) {
    await writeAll(fd, body, 0);
  } else {
    const hash = createHash("sha256");
    let position = 0;
    for await (const chunk of body.chunks()) {
      hash.update(chunk);
      await writeAll(fd, chunk, position);
      position += chunk.length;
    }
    if (!hash.digest().equals(body.sha256)) throw new Error("the content does not match its checksum");
  }
  await syncFile(fd);
}
