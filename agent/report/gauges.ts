/** How full the disks and the spool are. */

import fs from "node:fs";
import { dirname } from "node:path";
import { unless } from "../../core/base/errors.ts";
import { osPath } from "../../core/base/text.ts";
import type { Backlog, Disk } from "../../core/storage/reports/report.ts";
import { knownQueue } from "../spool/destinations/find-store.ts";
import type { Context } from "../system/context.ts";

/** Errors that leave a path out of the measurements. Rotation reports them. */
const UNSEEN = ["ENOENT", "ENOTDIR", "EACCES", "EPERM", "ELOOP", "ENAMETOOLONG", "EIO", "ESTALE", "ENOSYS"];

export function statIfSeen(path: string): fs.Stats | undefined {
  return unless(UNSEEN, () => fs.statSync(osPath(path)));
}

function mountPointOf(folder: string, device: number): string {
  let path = unless(UNSEEN, () => fs.realpathSync(folder)) ?? folder;
  while (path !== "/" && statIfSeen(dirname(path))?.dev === device) path = dirname(path);
  return path;
}

/** Where the file systems that hold some folders are mounted. */
export function mountPointsOf(folders: Iterable<string>): string[] {
  const mounts = new Map<number, string>();
  for (const folder of new Set(folders)) {
    const device = statIfSeen(folder)?.dev;
    if (device !== undefined && !mounts.has(device)) mounts.set(device, mountPointOf(folder, device));
  }
  return [...mounts.values()].sort();
}

export function measureDisks(mountPoints: readonly string[]): Disk[] {
  return mountPoints.flatMap((path) => {
    const stats = unless(UNSEEN, () => fs.statfsSync(osPath(path)));
    if (!stats?.blocks) return [];
    const { blocks, bfree, bavail, bsize, files, ffree } = stats;
    const share = Math.max((blocks - bfree) / (blocks - bfree + bavail) || 0, files > 0 ? 1 - ffree / files : 0);
    const freeBytes = Math.min(bavail * bsize, Number.MAX_SAFE_INTEGER);
    return { path, freeBytes, usedPercent: Math.min(Math.round(share * 1000) / 10, 100) };
  });
}

export function measureBacklog(context: Context, nowMs: number): Backlog {
  const entries = unless(UNSEEN, () => knownQueue(context)?.entries()) ?? [];
  return {
    files: entries.length,
    bytes: entries.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0),
    ageMs: Math.max(Math.round(nowMs - (entries[0]?.spooledMs ?? nowMs)), 0),
  };
}
