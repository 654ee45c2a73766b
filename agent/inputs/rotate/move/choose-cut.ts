/** Where to cut a log that stays in place. docs/reference/logrotate.md says what each choice guarantees. */
import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { lineStartInFile, sizeOf } from "../../../system/files/bytes.ts";
import { lastCleanCut } from "./collapse.ts";

/** A log that has not grown for this long is emptied whole. */
const STILL_MS = 250;
const POLL_MS = 4;
/**
 * A log that grows by this many blocks during the wait for it to go still would lose lines if truncated, so it is cut
 * inside a line.
 */
const FAST_GROWTH_BLOCKS = 64;
/**
 * When no line ends on a block boundary in this many blocks, the log's line lengths are assumed never to allow such a
 * cut, and the search stops.
 */
const MAX_BLOCKS_WITHOUT_CLEAN_CUT = 4096;

/** `collapse` removes the first `bytes` in place. Such a cut is clean when it falls at the end of a line. */
export type Cut =
  | { readonly kind: "collapse"; readonly bytes: number; readonly isClean: boolean }
  | { readonly kind: "truncate" }
  | { readonly kind: "none" };

/**
 * True when the file grows past `size` within STILL_MS. The file is known to have been still for `idleMs` already, so
 * the wait is that much shorter.
 */
async function grows(fd: number, size: number, idleMs = 0): Promise<boolean> {
  const deadline = performance.now() + STILL_MS - Math.max(idleMs, 0);
  while (sizeOf(fd) === size) {
    if (performance.now() >= deadline) return false;
    await sleep(POLL_MS);
  }
  return true;
}

const cutInsideLine = (most: number, unit: number): Cut => ({
  kind: "collapse",
  bytes: most - (most % unit),
  isClean: false,
});

/** A writer with a buffer pauses in the middle of a line, and emptying its log then would split that line. */
function cutOfPausedLog(fd: number, unit: number, size: number): Cut {
  const isMidLine = size > 0 && lineStartInFile(fd, size, size - 1) < size;
  const bytes = isMidLine ? lastCleanCut(fd, unit, 0, size - 1) : undefined;
  return bytes === undefined ? { kind: "truncate" } : { kind: "collapse", bytes, isClean: true };
}

/**
 * For `copytruncate`. A busy log is cut at the last line that ends on a block boundary, and this function may wait for
 * such a line to be written.
 */
export async function chooseCut(
  fd: number,
  unit: number,
  copyFd: number,
  { waitMs, isHeld }: { waitMs: number; isHeld: boolean },
): Promise<Cut> {
  const deadline = performance.now() + waitMs;
  // The copy's ctime is the time now by the file system's clock, which stamps the log too and may lag behind ours.
  const { size: copiedBytes, ctimeMs: copiedMs } = fs.fstatSync(copyFd);
  let size = copiedBytes;
  let searched = 0;
  while (await grows(fd, size, copiedMs - fs.fstatSync(fd).mtimeMs)) {
    size = sizeOf(fd);
    // The kernel refuses to collapse a range that reaches the end of the file.
    const bytes = lastCleanCut(fd, unit, searched, size - 1);
    if (bytes !== undefined) return { kind: "collapse", bytes, isClean: true };
    searched = size - 1;
    if (performance.now() < deadline) continue;
    return size - copiedBytes >= FAST_GROWTH_BLOCKS * unit ? cutInsideLine(size - 1, unit) : { kind: "truncate" };
  }
  return isHeld ? cutOfPausedLog(fd, unit, size) : { kind: "truncate" };
}

/**
 * Chooses the cut for `keep_tail`. If the log is not growing and no line ends on a block boundary near the right place,
 * the log is emptied and its tail is written back.
 */
export async function chooseCutBeforeTail(fd: number, unit: number, tailBytes: number): Promise<Cut> {
  const isBusy = await grows(fd, sizeOf(fd));
  const most = sizeOf(fd) - tailBytes;
  const bytes = lastCleanCut(fd, unit, isBusy ? 0 : Math.max(most - tailBytes / 10, 0), most);
  if (bytes !== undefined) return { kind: "collapse", bytes, isClean: true };
  if (!isBusy) return { kind: "truncate" };
  return most >= MAX_BLOCKS_WITHOUT_CLEAN_CUT * unit ? cutInsideLine(most, unit) : { kind: "none" };
}
