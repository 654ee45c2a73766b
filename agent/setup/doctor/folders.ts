/** Checks the folders and disks that a run writes to. */

import fs from "node:fs";
import { dirname } from "node:path";
import { unless } from "../../../core/base/errors.ts";
import { osPath } from "../../../core/base/text.ts";
import { formatDuration, formatSize, HOUR_MS, plural } from "../../../core/base/units.ts";
import { localPathsOf } from "../../../core/storage/store/capabilities.ts";
import { oldDirOf } from "../../logrotate/old-dir.ts";
import type { LogSet } from "../../logrotate/options.ts";
import { allQueues, knownQueue } from "../../spool/destinations/find-store.ts";
import { Spool } from "../../spool/spool.ts";
import { type DoctorFinding, type HostSetup, problem, warning } from "./finding.ts";

const { R_OK, W_OK, X_OK } = fs.constants;
const UNREACHABLE = ["ENOENT", "ENOTDIR", "EACCES", "EPERM", "EROFS", "ELOOP", "ENAMETOOLONG"];
const FULL = { warning: 0.9, error: 0.98 };

export function statOf(path: string): fs.Stats | undefined {
  return unless(UNREACHABLE, () => fs.statSync(osPath(path)));
}

function hasAccess(path: string, mode: number): boolean {
  return unless(UNREACHABLE, () => fs.accessSync(osPath(path), mode) ?? true) === true;
}

/** The path itself if it exists, or else its nearest existing parent, in which it would be created. */
const nearestExisting = (path: string): string => (statOf(path) ? path : nearestExisting(dirname(path)));

export function* writable(what: string, folder: string, setting: string): Generator<DoctorFinding> {
  const place = nearestExisting(folder);
  if (statOf(place)?.isDirectory() && hasAccess(place, W_OK | X_OK)) return;
  yield problem(
    `${what} ${folder} cannot be written`,
    `Make ${place} a folder that this user can write, or set ${setting}.`,
  );
}

function* logAccess(path: string, { options, place }: LogSet, rotates: boolean): Generator<DoctorFinding> {
  const log = statOf(path);
  const folder = statOf(dirname(path));
  const isShared = folder && (folder.mode & 0o002 || (folder.gid !== 0 && folder.mode & 0o020));
  if (isShared && !options.su && process.getuid?.() === 0) {
    const fix = `Add "su USER GROUP" to the block at ${place}, or run chmod go-w on the folder.`;
    yield problem(`${path} is skipped: its folder has insecure permissions, as others can write to it`, fix);
  } else if (!log) {
    if (!options.missingOk) yield problem(`${path} is missing`, `Correct the path at ${place}, or add missingok.`);
  } else if (!hasAccess(path, R_OK) || (rotates && !hasAccess(dirname(path), W_OK | X_OK))) {
    yield problem(`this user cannot rotate ${path}`, "Run as root, or as a user who may read it and write its folder.");
  }
}

export function* permissions({ context, sets, stateFile }: HostSetup): Generator<DoctorFinding> {
  const rotates = !context.settings.archive_only;
  yield* writable("the data directory", context.dataDir, "data_dir");
  const { folder } = new Spool(context.dataDir);
  const owner = statOf(folder)?.uid;
  if (owner !== undefined && owner !== process.geteuid?.())
    yield problem(`the spool ${folder} belongs to uid ${owner}`, "Run as that user, or set data_dir.");
  if (rotates) yield* writable("the state file's folder", dirname(stateFile), "logrotate_state");
  const state = statOf(stateFile);
  if (rotates && state?.isFile() && state.mode & 0o004)
    yield warning(`${stateFile} is not locked, as anyone can read it`, `Run chmod o-r ${stateFile}.`);
  if (
    context.settingsFile &&
    statOf(context.settingsFile)?.isFile() &&
    (statOf(context.settingsFile)?.mode ?? 0) & 0o022
  )
    yield warning(`others can change ${context.settingsFile}`, `Run chmod go-w ${context.settingsFile}.`);
  for (const set of sets) for (const path of set.paths) yield* logAccess(path, set, rotates);
}

export function* diskSpace({ context, sets }: HostSetup): Generator<DoctorFinding> {
  const logFolders = sets.flatMap(({ paths, options }) =>
    paths.flatMap((path) => [dirname(path), oldDirOf(path, options)]),
  );
  const archive = localPathsOf(context.archive);
  const folders = [...new Set([...logFolders, ...archive, context.dataDir])].map(nearestExisting);
  for (const folder of new Map(folders.map((each) => [statOf(each)?.dev, each])).values()) {
    const { blocks, bfree, bavail, bsize, files, ffree } = fs.statfsSync(osPath(folder));
    const space = 1 - bavail / (blocks - bfree + bavail);
    const inodes = files > 0 ? 1 - ffree / files : 0;
    const used = Math.max(space || 0, inodes);
    if (used < FULL.warning) continue;
    const left = inodes > space ? `${plural(ffree, "inode")} free` : `${formatSize(bavail * bsize)} free`;
    const fix = "Free some space. Cordwood removes no file that it has not been able to seal.";
    yield (used < FULL.error ? warning : problem)(
      `the disk of ${folder} is ${Math.floor(used * 100)}% full (${left})`,
      fix,
    );
  }
}

export function* backlog({ context }: HostSetup): Generator<DoctorFinding> {
  for (const { location, queue } of allQueues(context.dataDir)) {
    const isCurrent = queue.folder === knownQueue(context)?.folder;
    const entries = isCurrent ? queue.entries() : queue.archives();
    const ageMs = Date.now() - (entries[0]?.spooledMs ?? Date.now());
    const message = `the spool holds ${plural(entries.length, "file")}`;
    if (isCurrent && ageMs >= HOUR_MS)
      yield warning(
        `${message}, the oldest for ${formatDuration(ageMs)}`,
        "Run `cordwood ship`, which says why shipping fails.",
      );
    if (!isCurrent && entries.length > 0)
      yield warning(
        `${message} for ${location}, which is not the archive in use`,
        `Run \`cordwood ship --archive ${location}\`. If this host has left that archive for good, run \`cordwood ship --accept-archive\`.`,
      );
  }
}
