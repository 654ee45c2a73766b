import { createHash } from "node:crypto";
import fs from "node:fs";
import pLimit from "p-limit";
import { type ByteSource, borrowedChunks, fileSource, take } from "../../core/base/fs/byte-source.ts";
import { ARCHIVES } from "../../core/storage/archive/keys.ts";
import type { Upload } from "../../core/storage/store/store.ts";
import { checkStoredBytes } from "../spool/read-spooled.ts";
import { countShortLivedBuffer } from "../system/v8-tuning.ts";
import type { BandwidthLimiter } from "./bandwidth-limiter.ts";

async function digestsOf(fd: number, key: string, sizeBytes: number): Promise<Pick<Upload, "md5" | "sha256">> {
  const md5 = createHash("md5");
  const sha256 = createHash("sha256");
  const file = fileSource(fd);
  const hashed: ByteSource = async (into) => {
    const count = await file(into);
    md5.update(into.subarray(0, count));
    sha256.update(into.subarray(0, count));
    return count;
  };
  if (key.startsWith(ARCHIVES)) await checkStoredBytes(hashed, key, sizeBytes);
  for await (const _ of borrowedChunks(hashed, 4096));
  return { md5: md5.digest(), sha256: sha256.digest() };
}

/**
 * Files are hashed one at a time. If they all shared the main thread at once, every upload would start late, with the
 * network idle.
 */
const oneAtATime = pLimit(1);

/** Checks and checksums an open spool file. */
export async function prepareUpload(fd: number, key: string, limiter: BandwidthLimiter): Promise<Upload> {
  const sizeBytes = fs.fstatSync(fd).size;
  return {
    sizeBytes,
    ...(await oneAtATime(digestsOf, fd, key, sizeBytes)),
    async *chunks() {
      const source = fileSource(fd);
      for (let left = sizeBytes; left > 0; left -= limiter.chunkBytes) {
        const chunk = await take(source, Math.min(left, limiter.chunkBytes));
        await limiter.waitFor(chunk.length);
        yield chunk;
        countShortLivedBuffer(chunk.length);
      }
    },
  };
}
