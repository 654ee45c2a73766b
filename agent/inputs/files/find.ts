/** Finds the files that a program rotates itself. */

import fs from "node:fs";
import { basename, dirname, join, normalize } from "node:path";
import { CordwoodError, errorCode, unlessMissing } from "../../../core/base/errors.ts";
import { hasWildcard } from "../../../core/base/glob.ts";
import { compareText, osPath } from "../../../core/base/text.ts";
import type { LogOrigin } from "../../../core/intake/policy/origin.ts";
import { logMatcher } from "../../../core/settings/log-patterns.ts";
import type { FileSource } from "../../../core/settings/sources.ts";
import { withoutCompression } from "../../seal/compressed-formats.ts";
import { type FileFinder, originOfFile } from "../../seal/origins.ts";
import { expandPattern } from "../../system/files/expand.ts";
import { type Folder, Folders } from "../../system/files/folder.ts";
import { realPath } from "../../system/files/real-folder.ts";
import type { Messages } from "../../system/messages.ts";

export interface SourceFile {
  readonly source: FileSource;
  readonly path: string;
  readonly folder: Folder;
  readonly name: string;
  readonly stats: fs.BigIntStats;
  /** The file may be the live log, which its program can open again to add more lines. */
  mayBeLive: boolean;
}

/** `member` is the path that a member of the file would have if it were unpacked beside it. */
export function originOfSourceFile(
  finder: Omit<FileFinder, "isImport">,
  { path, source }: SourceFile,
  member = path,
): LogOrigin {
  const { host, stream, timezone: timeZone, time_format: timeFormat } = source;
  return originOfFile(
    { ...finder, isImport: false },
    { path: member, packedPath: path, chosen: { host, stream, timeZone, timeFormat } },
  );
}

/** Undefined when a wildcard led through a symbolic link, by which a user could have root remove other files. */
function folderWithoutLinks(folders: Folders, pattern: string, path: string): Folder | undefined {
  const folder = folders.get(path, undefined);
  const steps = path.split("/");
  const firstWild = dirname(pattern).split("/").findIndex(hasWildcard);
  if (firstWild < 0) return folder;
  const direct = join(realPath(steps.slice(0, firstWild).join("/") || "/"), ...steps.slice(firstWild));
  if (realPath(path) !== direct) return undefined;
  const { dev, ino } = fs.lstatSync(osPath(direct), { bigint: true });
  return dev === folder.stats.dev && ino === folder.stats.ino ? folder : undefined;
}

/** A wildcard matches nothing in a folder that cannot be listed. That must be an error, and not look like no logs. */
function checkListable(pattern: string): void {
  const base = dirname(pattern.replace(/[*?[\\].*/s, "x"));
  try {
    fs.accessSync(osPath(base), fs.constants.R_OK | fs.constants.X_OK);
  } catch (cause) {
    if (errorCode(cause) !== "EACCES") return;
    throw new CordwoodError(`cannot list ${base}: Permission denied`, { advice: "Run as a user who may read it." });
  }
}

interface Matches {
  readonly files: SourceFile[];
  /** The paths that lead to a file through a symbolic link. A link is never followed, as any user could aim it at a secret. */
  readonly linked: string[];
}

function filesOf(source: FileSource, pattern: string, folders: Folders, messages: Messages): Matches {
  // The source's rule matches `exclude` in the same way. A file that only the rule excluded would get no protection.
  const excluded = (source.exclude ?? []).map(logMatcher);
  checkListable(pattern);
  const linked: string[] = [];
  const files = expandPattern(pattern).flatMap((path) => {
    if (excluded.some((matches) => matches(path)) || !fs.existsSync(osPath(path))) return [];
    const name = basename(path);
    const folder = unlessMissing(() => folderWithoutLinks(folders, pattern, dirname(path)));
    const stats = folder?.stat(name);
    if (folder && stats?.isFile()) return { source, path, folder, name, stats, mayBeLive: false };
    messages.debug(`skipping ${path}, which is a link, lies behind one, or is not a file`);
    if (fs.statSync(osPath(path), { throwIfNoEntry: false })?.isFile()) linked.push(path);
    return [];
  });
  return { files, linked };
}

/** Of the plain files whose names differ only in their numbers, the newest is the one that is being written. */
function markLive(oldestFirst: readonly SourceFile[]): void {
  const plain = oldestFirst.filter(({ name }) => withoutCompression(name) === name && !/\.\d+$/.test(name));
  const family = ({ folder, name }: SourceFile): string => folder.pathOf(name.replace(/\d+/g, "0"));
  const newest = new Map(plain.map((file) => [family(file), file.stats.mtimeMs]));
  for (const file of plain) file.mayBeLive = file.stats.mtimeMs === newest.get(family(file));
}

function warnOfLinks(
  pattern: string,
  links: readonly string[],
  found: readonly SourceFile[],
  messages: Messages,
): void {
  const covered = new Set(found.map(({ path }) => unlessMissing(() => realPath(path))));
  const target = links.flatMap((link) => unlessMissing(() => realPath(link)) ?? []).find((each) => !covered.has(each));
  if (target === undefined) return;
  messages.warn(
    `the source ${pattern} archives nothing, because it matches only symbolic links`,
    `Match the files themselves, such as ${target}, and the names that they are rotated to.`,
  );
}

/** Oldest first. A file that two sources match belongs to the first. */
export function findSourceFiles(sources: readonly FileSource[], messages: Messages): SourceFile[] {
  const folders = new Folders();
  const found = new Map<string, SourceFile>();
  const onlyLinks = new Map<string, string[]>();
  for (const source of sources) {
    for (const pattern of source.match) {
      try {
        const { files, linked } = filesOf(source, normalize(pattern), folders, messages);
        for (const file of files) if (!found.has(file.path)) found.set(file.path, file);
        if (files.length === 0 && linked.length > 0) onlyLinks.set(pattern, linked);
      } catch (error) {
        messages.fail(error);
      }
    }
  }
  const files = [...found.values()].sort(
    (a, b) => Number(a.stats.mtimeNs - b.stats.mtimeNs) || compareText(a.path, b.path),
  );
  markLive(files);
  for (const [pattern, links] of onlyLinks) warnOfLinks(pattern, links, files, messages);
  return files;
}
