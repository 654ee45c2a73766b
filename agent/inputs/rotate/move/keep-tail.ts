import fs from "node:fs";
import { NEWLINE } from "../../../../core/base/ascii.ts";
import { fileSource } from "../../../../core/base/fs/byte-source.ts";
import { syncFile, using } from "../../../../core/base/fs/durable.ts";
import { lineStartInFile, sharedStart, sizeOf } from "../../../system/files/bytes.ts";
import { copyTimes, openRegular } from "../../../system/files/new-file.ts";
import type { Log } from "../log.ts";
import { incomingName } from "./incoming.ts";

const { O_RDWR, O_APPEND } = fs.constants;
const CHUNK_BYTES = 1 << 20;

/** Appends in whole lines, so that a line which a writer appends meanwhile cannot land inside another. */
function appendLines(fromFd: number, start: number, toFd: number): void {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  for (let at = start, end = sizeOf(fromFd); at < end; ) {
    const chunk = buffer.subarray(0, fs.readSync(fromFd, buffer, 0, buffer.length, at));
    const lines = chunk.length < CHUNK_BYTES ? chunk : chunk.subarray(0, chunk.lastIndexOf(NEWLINE) + 1 || CHUNK_BYTES);
    at += fs.writeSync(toFd, lines);
  }
}

/**
 * Moves the last `tailBytes` or so of the incoming file, in whole lines, back to the emptied log. With `onlyIfBegun`
 * it only finishes a move that a crash cut short, which is the case when the log starts with part of that tail.
 */
export async function giveTailBack(
  log: Log,
  tailBytes: number,
  { onlyIfBegun }: { onlyIfBegun: boolean },
): Promise<void> {
  const incoming = openRegular(log.oldFolder, incomingName(log), O_RDWR, false);
  await using(incoming.fd, (copy) =>
    using(openRegular(log.folder, log.name, O_RDWR | O_APPEND, log.options.allowHardLink).fd, async (live) => {
      const tailStart = lineStartInFile(copy, Math.max(sizeOf(copy) - tailBytes, 0));
      let given = tailStart;
      if (onlyIfBegun) {
        const { bytes, isAll } = await sharedStart(fileSource(copy, tailStart), fileSource(live));
        given = isAll ? tailStart + bytes : lineStartInFile(copy, tailStart + bytes, tailStart);
        if (given === tailStart) return;
      }
      appendLines(copy, given, live);
      await syncFile(live);
      fs.ftruncateSync(copy, tailStart);
      copyTimes(copy, incoming.stats);
      await syncFile(copy);
    }),
  );
}
