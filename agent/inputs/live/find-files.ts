/** Finds the files whose lines are shipped live: logs, rotated files that are still written to, file sources, and the copies of containers' lines. */

import fs, { type BigIntStats } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { unless } from "../../../core/base/errors.ts";
import { osPath } from "../../../core/base/text.ts";
import type { LogOrigin } from "../../../core/intake/policy/origin.ts";
import { withoutCompression } from "../../seal/compressed-formats.ts";
import { logPathOf } from "../../seal/log-path.ts";
import { withAlias } from "../../seal/origins.ts";
import type { Sealer } from "../../seal/sealer.ts";
import { UNREACHABLE } from "../../spool/destinations/find-store.ts";
import type { LiveCursor } from "../../spool/live-cursors.ts";
import type { Context } from "../../system/context.ts";
import { inodeOf } from "../../system/files/fingerprint.ts";
import { Folder } from "../../system/files/folder.ts";
import { isHardLinkSafe } from "../../system/files/hard-links.ts";
import { invalidateListings } from "../../system/files/listing.ts";
import { realPath } from "../../system/files/real-folder.ts";
import { Messages } from "../../system/messages.ts";
import { findCopies, originOfLog } from "../containers/copies/copy-files.ts";
import { findSourceFiles, originOfSourceFile } from "../files/find.ts";
import type { Log } from "../rotate/log.ts";
import { incomingName } from "../rotate/move/incoming.ts";

/** Some programs round a copy's modification time down to the second. */
const TIME_SLACK_MS = 2000;

export interface LiveFile {
  readonly folder: Folder;
  readonly name: string;
  readonly path: string;
  readonly stats: BigIntStats;
  /** Set when only this many of the file's first bytes may be read. `stats` has this size too. */
  readonly committedBytes?: number | undefined;
  readonly input: "rotation" | "source";
  /**
   * False for a file that may be a copy of another. Such a file is read only if its own lines have been shipped before.
   */
  readonly mayBegin: boolean;
  origin(): LogOrigin;
  /** True when rotation has taken content from the file since `sinceMs`, and that content is not sealed yet. */
  hasUnsealedCut(sinceMs: number): boolean;
}

function filesOfLog({ sealed }: Sealer, log: Log): LiveFile[] {
  const hasUnsealedCut = (sinceMs: number): boolean => {
    if (!log.isCopied) return false;
    if (log.oldFolder.stat(incomingName(log))) return true;
    // Another run may have rotated the log since this run listed its folder.
    invalidateListings();
    const recent = log.rotatedFiles().filter(({ writtenMs }) => writtenMs >= sinceMs - TIME_SLACK_MS);
    return recent.some(({ stats }) => stats.size > 0n && sealed.stateOf(stats) === "unsealed");
  };
  const fileAt = (folder: Folder, name: string, stats: BigIntStats | undefined): LiveFile[] => {
    if (!stats?.isFile() || !(log.options.allowHardLink || isHardLinkSafe(folder, stats))) return [];
    const mayBegin = name === log.name || !log.options.renameCopy;
    return [
      {
        folder,
        name,
        path: resolve(folder.pathOf(name)),
        stats,
        input: "rotation",
        mayBegin,
        origin: () => log.origin,
        hasUnsealedCut,
      },
    ];
  };
  const rotated = log.isCopied ? [] : log.rotatedFiles().filter(({ compression }) => !compression);
  return [
    ...rotated.flatMap(({ name, stats }) => fileAt(log.oldFolder, name, stats)),
    ...fileAt(log.folder, log.name, log.folder.stat(log.name)),
  ];
}

function filesOfSources(context: Context, sealer: Sealer): LiveFile[] {
  // `collectSources` has already reported any bad pattern in this run, so it is not reported again here.
  const quiet = new Messages({ ...context.reporter, info: () => undefined });
  return findSourceFiles(context.settings.sources?.files ?? [], quiet).flatMap((found) => {
    const { folder, name, path, stats } = found;
    const origin = (): LogOrigin => originOfSourceFile({ context, opened: sealer.opened }, found);
    if (!context.policies.allows("live", origin)) return [];
    if (withoutCompression(name) !== name || !isHardLinkSafe(folder, stats)) return [];
    const mayBegin = found.mayBeLive || logPathOf(path) === path;
    return { folder, name, path, stats, input: "source", mayBegin, origin, hasUnsealedCut: () => false };
  });
}

/** The same stats, with `bytes` as the size. */
export const withSize = (stats: BigIntStats, bytes: number | undefined): BigIntStats =>
  bytes === undefined ? stats : Object.create(stats, { size: { value: BigInt(bytes) } });

function copiesOfContainers(context: Context): LiveFile[] {
  return findCopies(context).flatMap(({ folder, name, path, stats, log, committedBytes }) => {
    const origin = (): LogOrigin => originOfLog(log);
    if (!context.policies.allows("live", origin)) return [];
    return {
      folder,
      name,
      path,
      stats: withSize(stats, committedBytes),
      committedBytes,
      origin,
      input: "source",
      mayBegin: true,
      hasUnsealedCut: () => false,
    };
  });
}

export function realPathOf({ folder, name }: LiveFile): string {
  return join(realPath(folder.path), name);
}

/** What the settings say about a path, whichever file the path leads to at present. */
type Watched = Pick<LiveFile, "folder" | "path" | "input" | "origin">;

/**
 * The file that a cursor's path led to before a link on that path was switched, as `current` is by a deployment. It is
 * still the same log, and the rules for the file's own path still apply to it.
 */
function fileBehindSwitchedLink(context: Context, { realPath, inode }: LiveCursor, watched?: Watched): LiveFile[] {
  if (!realPath || !watched) return [];
  const stats = unless(UNREACHABLE, () => fs.lstatSync(osPath(realPath), { bigint: true }));
  if (!stats?.isFile() || inodeOf(stats) !== inode) return [];
  const folder = new Folder(dirname(realPath), watched.folder.account);
  const name = basename(realPath);
  const origin = (): LogOrigin => withAlias(watched.origin(), realPath);
  if (!isHardLinkSafe(folder, stats) || !context.policies.allows("live", origin)) return [];
  return [{ ...watched, folder, name, stats, origin, mayBegin: false, hasUnsealedCut: () => false }];
}

/** The files whose lines are shipped live, by inode. A log that cannot be examined is reported to `messages`. */
export function findLiveFiles(
  context: Context,
  sealer: Sealer,
  logs: readonly Log[],
  messages: Messages,
): Map<string, LiveFile> {
  const files = [...filesOfSources(context, sealer), ...copiesOfContainers(context)];
  // A log is watched even while its path leads to no file.
  const watched: Watched[] = [];
  for (const log of logs.filter(
    ({ isArchived, origin }) => isArchived && context.policies.allows("live", () => origin),
  )) {
    const { folder, name, origin } = log;
    watched.push({ folder, path: resolve(folder.pathOf(name)), input: "rotation", origin: () => origin });
    try {
      files.push(...filesOfLog(sealer, log));
    } catch (error) {
      messages.fail(error);
    }
  }
  const found = new Map(files.map((file) => [inodeOf(file.stats), file]));
  const watchedAt = new Map([...files, ...watched].map((each) => [each.path, each]));
  for (const cursor of sealer.sealed.liveCursors.list().filter(({ inode }) => !found.has(inode))) {
    try {
      for (const file of fileBehindSwitchedLink(context, cursor, watchedAt.get(cursor.path)))
        found.set(cursor.inode, file);
    } catch (error) {
      messages.fail(error);
    }
  }
  return found;
}
