/**
 * Finds logs that fill a disk without being rotated: files that no rule covers, and deleted files that are still open.
 */

import fs from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { unless } from "../../../core/base/errors.ts";
import { osPath } from "../../../core/base/text.ts";
import { formatSize } from "../../../core/base/units.ts";
import { localPathsOf } from "../../../core/storage/store/capabilities.ts";
import { runtimesOf } from "../../inputs/containers/runtimes/runtimes.ts";
import { RotatedNaming } from "../../inputs/rotate/plan/naming.ts";
import { oldDirOf } from "../../logrotate/old-dir.ts";
import { expandPattern, namesIn } from "../../system/files/expand.ts";
import { writerNames } from "../../system/files/writers.ts";
import { type DoctorFinding, type HostSetup, warning } from "./finding.ts";
import { statOf } from "./folders.ts";

const UNSEEN = ["ENOENT", "ESRCH", "EACCES", "EPERM", "ENOTDIR", "ENAMETOOLONG", "ESTALE", "EIO", "ENOTCONN"];
const MAX_SHOWN = 20;
/** journald limits its own files, and the login records are tables, not logs. */
const NOT_LOGS = /\.journal~?$|^(?:last|fail|tally)log$/;

const list = (folder: string): string[] => unless(UNSEEN, () => namesIn(folder)) ?? [];
const identity = (stats: fs.Stats | undefined): string => `${stats?.dev}:${stats?.ino}`;

function* filesBelow(folder: string, skipped: ReadonlySet<string>): Generator<[string, fs.Stats]> {
  for (const name of list(folder)) {
    const path = join(folder, name);
    const stats = unless(UNSEEN, () => fs.lstatSync(osPath(path)));
    if (skipped.has(identity(stats)) || NOT_LOGS.test(name)) continue;
    if (stats?.isDirectory()) yield* filesBelow(path, skipped);
    else if (stats?.isFile()) yield [path, stats];
  }
}

export const sourcePaths = ({ context }: HostSetup): string[] =>
  (context.settings.sources?.files ?? []).flatMap(({ match }) => match.flatMap(expandPattern));

function isRotatedFile({ sets }: HostSetup, path: string): boolean {
  const folder = identity(statOf(dirname(path)));
  return sets.some(({ paths, options }) =>
    paths.some(
      (log) =>
        new RotatedNaming(basename(log), options).parse(basename(path)) &&
        identity(statOf(oldDirOf(log, options))) === folder,
    ),
  );
}

export function* uncoveredLogs(setup: HostSetup): Generator<DoctorFinding> {
  const { context, sets, logFolders, largeBytes } = setup;
  const logs = sets.flatMap(({ paths }) => paths);
  const ours = [
    context.dataDir,
    ...localPathsOf(context.archive),
    ...runtimesOf(context).map(({ directory }) => directory),
  ];
  const covered = new Set([...logs, ...sourcePaths(setup), ...ours].map((path) => identity(statOf(path))));
  const large = new Map<string, number>();
  for (const folder of logFolders.filter((each) => !covered.has(identity(statOf(each))))) {
    for (const [path, { size }] of filesBelow(folder, covered))
      if (size >= largeBytes && !isRotatedFile(setup, path)) large.set(path, size);
  }
  const fix = "Add a logrotate block for it, or list it in sources.files if its program rotates it.";
  for (const [path, size] of [...large].sort((a, b) => b[1] - a[1]).slice(0, MAX_SHOWN))
    yield warning(`no rule covers ${path} (${formatSize(size)})`, fix);
  if (large.size > MAX_SHOWN) yield warning(`no rule covers ${large.size - MAX_SHOWN} more large files`, fix);

  const rotated = new Set(logs.map((path) => resolve(path)));
  for (const path of sourcePaths(setup).filter((each) => rotated.has(each)))
    yield warning(
      `${path} is in a logrotate block and in sources.files, so it is archived twice`,
      "Remove the log from either the logrotate block or sources.files.",
    );
}

export function* deletedLogs({ context, sets, logFolders }: HostSetup): Generator<DoctorFinding> {
  const folders = new Set(sets.flatMap(({ paths }) => paths.map((path) => dirname(resolve(path)))));
  const isLog = (path: string): boolean =>
    /[._]log\b[^/]*$/.test(path) ||
    folders.has(dirname(path)) ||
    logFolders.some((each) => path.startsWith(`${each}/`));
  // The agent itself keeps a container's deleted log open until it has read it.
  const followed = runtimesOf(context).map(({ directory }) => `${directory}/`);
  const seen = new Set<string>();
  for (const pid of list("/proc").map(Number).filter(Boolean)) {
    for (const fd of list(`/proc/${pid}/fd`)) {
      const link = `/proc/${pid}/fd/${fd}`;
      const path = /^(\/.*) \(deleted\)$/s.exec(unless(UNSEEN, () => fs.readlinkSync(link)) ?? "")?.[1];
      if (followed.some((directory) => path?.startsWith(directory))) continue;
      const stats = path && isLog(path) && !NOT_LOGS.test(path) ? unless(UNSEEN, () => fs.statSync(link)) : undefined;
      if (!stats?.isFile() || stats.nlink > 0 || seen.has(identity(stats))) continue;
      seen.add(identity(stats));
      yield warning(
        `${path} is deleted, but ${writerNames([{ pid, fd }])} still holds it open (${formatSize(stats.size)})`,
        `Save its lines with \`cp ${link} FILE\`, make the process reopen its log, and \`cordwood import FILE\`.`,
      );
    }
  }
}
