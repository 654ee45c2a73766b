/**
 * A script may move or delete rotated files before they are sealed. So they are held open while the script runs, and
 * those that it moved are sealed through their descriptors.
 */
import fs from "node:fs";
import { CordwoodError } from "../../../../core/base/errors.ts";
import { inodeOf } from "../../../system/files/fingerprint.ts";
import type { Log, RotatedFileOnDisk } from "../log.ts";
import type { Rotation } from "../move/move.ts";
import type { Uses } from "../services.ts";
import type { HeldRotatedFile, MovedFileServices } from "./held-rotated-file.ts";
import { isSafeToRead, needsSealing } from "./tasks.ts";

/** Undefined for a file that cannot be opened. If the file is still there after the script, sealing reports why. */
function openIfPossible({ oldFolder }: Log, { name, stats }: RotatedFileOnDisk): number | undefined {
  try {
    const fd = oldFolder.open(name, fs.constants.O_RDONLY);
    if (inodeOf(fs.fstatSync(fd, { bigint: true })) === inodeOf(stats)) return fd;
    return void fs.closeSync(fd);
  } catch (error) {
    if (error instanceof CordwoodError) return undefined;
    throw error;
  }
}

function holdUnsealed({ archiving }: Uses<"archiving">, log: Log, newest: string | undefined): HeldRotatedFile[] {
  return log.rotatedFiles().flatMap((file) => {
    const fd =
      needsSealing(archiving, log, file.stats) && isSafeToRead(log, file.stats) ? openIfPossible(log, file) : undefined;
    return fd === undefined ? [] : { log, file, fd, isNew: file.name === newest };
  });
}

export async function sealingMovedFiles(
  services: MovedFileServices,
  logs: readonly Log[],
  rotations: readonly Rotation[],
  runScript: () => Promise<void>,
): Promise<void> {
  const newest = new Map(rotations.map(({ log, newest }) => [log, newest]));
  const held = services.archiving.sealer ? logs.flatMap((log) => holdUnsealed(services, log, newest.get(log))) : [];
  try {
    await runScript();
  } finally {
    const isMoved = ({ log, file }: HeldRotatedFile): boolean => log.oldFolder.stat(file.name)?.ino !== file.stats.ino;
    try {
      const moved = held.filter(isMoved);
      if (moved.length > 0) await (await import("./seal-moved-files.ts")).sealMovedFiles(services, moved);
    } finally {
      for (const { fd } of held) fs.closeSync(fd);
    }
  }
}
