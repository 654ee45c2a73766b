/** Works out the origin of a file that `import` or a source knows only by its path. */

import { basename, dirname, join } from "node:path";
import type { LogOrigin, LooseFile, OriginChoices } from "../../core/intake/policy/origin.ts";
import type { FileRange } from "../../core/storage/archive/file-range.ts";
import type { Manifest } from "../../core/storage/archive/format.ts";
import { defaultStream } from "../../core/storage/archive/keys.ts";
import { nextLinkOf } from "../spool/chain.ts";
import type { OpenSpool } from "../spool/destinations/open.ts";
import type { Context } from "../system/context.ts";
import { withoutCompression } from "./compressed-formats.ts";
import { defaultStreamOf, undatedPathOf } from "./default-stream.ts";
import { hostLogsOf, isOldDirName, logFoldersByOldDirName, logFoldersOf } from "./host-logs.ts";
import { dateInPath, logPathOf } from "./log-path.ts";
import { splitMemberPath } from "./member.ts";

/** The names that people give to an `olddir`. They are tried when no config of this host explains a folder. */
const USUAL_OLD_DIR = /^\.?(?:old|archiv|rotated|backup)/i;

export interface FileFinder {
  readonly context: Context;
  /** Tells which streams the host has already. Without it, a file gets the default stream of a new host. */
  readonly opened?: OpenSpool | undefined;
  readonly isImport: boolean;
}

export interface FoundFile {
  readonly path: string;
  readonly chosen?: OriginChoices | undefined;
  /**
   * The zip or tar that holds the file. `path` is then where the file would be if it were unpacked beside the zip or
   * tar.
   */
  readonly packedPath?: string | undefined;
  /** The file's path with its symbolic links resolved. */
  readonly realPath?: string | undefined;
}

const withTheirLogs = (paths: readonly string[]): string[] => [
  ...new Set(paths.flatMap((path) => [path, logPathOf(path), undatedPathOf(path)])),
];

export function originOfFile({ context, opened, isImport }: FileFinder, found: FoundFile): LogOrigin {
  const { path, chosen, packedPath = path, realPath = path } = found;
  const folder = dirname(path);
  const name = basename(path);
  // A source's files are described in every run, so the configs are not read for them unless the settings have `logs`
  // rules, which may depend on the configs.
  const logFolders = isImport || context.settings.logs ? logFoldersOf(context, folder) : [];
  const names = withTheirLogs([path]).map((each) => basename(each));
  const home = logFolders.find(({ isLog }) => names.some(isLog));
  const besideLog = home ? join(home.folder, name) : path;
  const likeFolders = isImport
    ? logFoldersByOldDirName(context, basename(folder)).filter(({ isLog }) => names.some(isLog))
    : [];
  const mayBeOldDir = isImport && (USUAL_OLD_DIR.test(basename(folder)) || isOldDirName(context, basename(folder)));
  const guessedFolders = [
    ...[...logFolders, ...likeFolders].map((each) => each.folder),
    ...(mayBeOldDir ? [dirname(folder)] : []),
  ];
  const hasStream = (host: string, stream: string): boolean =>
    opened?.destinations.all.some(({ id }) => nextLinkOf(opened.writer.ledger, id, host, stream)) === true;
  const file: LooseFile = {
    paths: [path, packedPath],
    aliases: withTheirLogs([path, besideLog, realPath]),
    guessedPaths: withTheirLogs(guessedFolders.map((each) => join(each, name))),
    nameDate: dateInPath(path),
    defaultStreamOf: (pathOnHost, host) => {
      const streamOf = (each: string): string => defaultStreamOf(each, (stream) => hasStream(host, stream));
      // A file in an olddir goes to its log's stream, unless an earlier release has given it a stream of its own.
      const own = streamOf(pathOnHost);
      return home && pathOnHost === path && !hasStream(host, own) ? streamOf(besideLog) : own;
    },
    hostLogs: isImport ? () => hostLogsOf(context) : undefined,
  };
  return { log: logPathOf(besideLog), chosen, file };
}

function looseFileOf({ log, file }: LogOrigin): LooseFile {
  return file ?? { paths: [log], aliases: [], guessedPaths: [], nameDate: undefined, defaultStreamOf: defaultStream };
}

/** Adds another path that certainly stands for the file, so that the rules for that path apply too. */
export function withAlias(origin: LogOrigin, path: string): LogOrigin {
  const file = looseFileOf(origin);
  return { ...origin, file: { ...file, aliases: [...file.aliases, ...withTheirLogs([path])] } };
}

/**
 * Adds the other paths by which rules may match a member of a packed file: the member's name as a path from the root,
 * every path of the packed file itself, and the member's path in a folder that is named after the packed file.
 */
export function asMember(own: LogOrigin, packed: LogOrigin, packedPath: string, name: string): LogOrigin {
  const file = looseFileOf(own);
  const paths = withTheirLogs([join(dirname(packedPath), name), `/${name}`]);
  return {
    ...own,
    file: {
      ...file,
      aliases: [...file.aliases, ...paths, packed.log, packedPath, ...(packed.file?.aliases ?? [])],
      guessedPaths: [...file.guessedPaths, ...withTheirLogs([join(withoutCompression(packedPath), name)])],
      hasNoFolder: dirname(name) === "." || USUAL_OLD_DIR.test(name),
    },
  };
}

/**
 * The same origin, treated as a possible copy of another log. Every rule then applies whose pattern ends as the log's
 * path does, or has the log's file name.
 */
export function asPossibleCopy(origin: LogOrigin): LogOrigin {
  const noLogs = { own: new Set<string>(), matched: [] };
  return { ...origin, file: { ...looseFileOf(origin), hasNoFolder: true, hostLogs: () => noLogs } };
}

/** The origin that a sealed archive's lines had, as far as its manifest tells. */
export function originOfArchive(context: Context, { host, stream, source }: Manifest, range?: FileRange): LogOrigin {
  const chosen = { host, stream };
  if (!range || range.input === "rotation") return { log: source, chosen };
  const finder = { context, isImport: range.input === "import" };
  const [packedPath, name] = splitMemberPath(range.path);
  const own = originOfFile(finder, { path: packedPath, chosen });
  return name === undefined ? { ...own, log: source } : originOfMember(finder, own, packedPath, name);
}

/** The origin of a member of the packed file at `packedPath`, when both have the same choices. */
export function originOfMember(finder: FileFinder, packed: LogOrigin, packedPath: string, name: string): LogOrigin {
  const found = { path: join(dirname(packedPath), name), packedPath, chosen: packed.chosen };
  return asMember(originOfFile(finder, found), packed, packedPath, name);
}
