/** How many more bytes of lines may be copied, by `spool.max_size` and by the space on the data directory's disk. */
import fs from "node:fs";
import { join } from "node:path";
import { formatExactSize, formatSize } from "../../../../core/base/units.ts";
import { knownQueue } from "../../../spool/destinations/find-store.ts";
import type { Context } from "../../../system/context.ts";
import { copiesFolder } from "./checkpoint.ts";
import { copyNamesIn, isHeldBack } from "./copy-files.ts";

/** By default the kubelet evicts pods when less than this share of the node's disk is free. */
const RESERVED_SHARE = 0.1;
/**
 * On a disk that has less free space than the reserved share, the copies may still use this much, so that lines keep
 * flowing.
 */
const WORKING_BYTES = 64 << 20;
/** This much space is always left free for the ledger, the checkpoint and reports. */
const LAST_BYTES = 4 << 20;

export interface Room {
  readonly bytes: number;
  /** The most that the copies and the spool may take at present. */
  readonly limitBytes: number;
  /** Says which limit that is, once it has been reached. */
  readonly reason: string;
}

/** Copies that are held back do not count. They do not grow, and no run would ever free their room. */
function copiedBytes(context: Context): number {
  const folder = copiesFolder(context.dataDir);
  const sizeOf = (name: string): number => fs.statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0;
  return copyNamesIn(folder)
    .filter(({ log }) => !isHeldBack(context, log))
    .reduce((sum, { name }) => sum + sizeOf(name), 0);
}

function queuedBytes(context: Context): number {
  // With `drop_oldest` the spool makes its own room, and only when more is sealed.
  const queued = context.settings.spool?.when_full === "drop_oldest" ? [] : (knownQueue(context)?.entries() ?? []);
  return queued.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
}

export function measureRoom(context: Context): Room {
  const { dataDir, settings } = context;
  const { blocks, bavail, bsize } = fs.statfsSync(dataDir);
  const freeBytes = blocks > 0 ? bavail * bsize : Infinity;
  const spareBytes = freeBytes - RESERVED_SHARE * blocks * bsize;
  const capBytes = settings.spool?.max_size ?? Infinity;
  const copied = copiedBytes(context);
  // The spool's files are listed only when their size could affect the answer.
  const used = copied + (capBytes < Infinity || spareBytes < WORKING_BYTES ? queuedBytes(context) : 0);
  // Sealing may need as much again as the copies take. Without that room, the copies could never leave the disk.
  const sealableBytes = (freeBytes - LAST_BYTES - copied) / 2;
  const onDisk = Math.min(Math.max(spareBytes, WORKING_BYTES - used), sealableBytes);
  const bytes = Math.min(capBytes - used, onDisk);
  const reason =
    bytes < onDisk
      ? `${dataDir} has reached spool.max_size (${formatExactSize(capBytes)})`
      : `the disk of ${dataDir} has only ${formatSize(freeBytes)} free`;
  return { bytes, limitBytes: Math.max(used + bytes, 0), reason };
}
