import fs from "node:fs";
import { DamagedError } from "../../../../core/base/errors.ts";
import { type ByteSource, fileSource } from "../../../../core/base/fs/byte-source.ts";
import { using } from "../../../../core/base/fs/durable.ts";
import { formatByContent, withContent } from "../../../seal/content.ts";
import { sharedStart } from "../../../system/files/bytes.ts";
import { openRegular } from "../../../system/files/new-file.ts";
import type { Log } from "../log.ts";

const CUT_SHORT = /unexpected end|premature end|ends unexpectedly|unfinished/i;

/** Reads a compressed file that stops in the middle as if that were its end. */
function readUpToCut(source: ByteSource): ByteSource {
  return (into) =>
    source(into).catch((error: unknown) => {
      if (error instanceof DamagedError && CUT_SHORT.test(error.message)) return 0;
      throw error;
    });
}

/** True when a compressed file holds nothing that the plain file lacks, as when a compression was killed. */
export async function isRedundantCompressedCopy(log: Log, compressedName: string, plainName: string): Promise<boolean> {
  const { oldFolder } = log;
  const compressed = oldFolder.stat(compressedName);
  const plain = oldFolder.stat(plainName);
  if (!compressed?.isFile() || !plain?.isFile() || compressed.nlink > 1n) return false;
  if (compressed.size === 0n) return true;
  const { fd, stats } = openRegular(oldFolder, compressedName, fs.constants.O_RDONLY, false);
  return using(fd, async () => {
    const format = formatByContent(fd);
    // A format that cannot be read is judged by its time: a finished compression copies the plain file's time.
    if (!format) return stats.mtimeNs / 1000n === plain.mtimeNs / 1000n;
    try {
      return await using(oldFolder.open(plainName, fs.constants.O_RDONLY), (plainFd) =>
        withContent(
          { fd, stats, format },
          async (content) => (await sharedStart(readUpToCut(content), fileSource(plainFd))).isAll,
        ),
      );
    } catch (error) {
      if (error instanceof DamagedError) return false;
      throw error;
    }
  });
}
