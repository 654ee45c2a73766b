/** What logrotate's configs and the settings say of this host's logs, for a command that does not rotate them. */
import { basename, dirname, join, resolve } from "node:path";
import { globMatcher, hasWildcard } from "../../core/base/glob.ts";
import { groupBy } from "../../core/base/group-by.ts";
import type { HostLogs } from "../../core/intake/policy/origin.ts";
import type { PolicyRule } from "../../core/intake/policy/rules.ts";
import { spellingsOf } from "../../core/settings/log-patterns.ts";
import { type ConfigBlock, readConfigBlocks } from "../logrotate/blocks.ts";
import { configsOf } from "../logrotate/defaults.ts";
import { oldDirOf } from "../logrotate/old-dir.ts";
import { splitWords } from "../logrotate/values.ts";
import type { Context } from "../system/context.ts";
import { expandPattern, expandWildcards } from "../system/files/expand.ts";
import { realFolder } from "../system/files/real-folder.ts";
import { Messages } from "../system/messages.ts";
import { logPathOf } from "./log-path.ts";

/** A folder of logs whose rotated files go to an `olddir`. */
interface FolderWithOlddir {
  readonly folder: string;
  readonly oldDir: string;
  isLog(name: string): boolean;
}

function oncePerContext<T>(find: (context: Context) => T): (context: Context) => T {
  const found = new WeakMap<Context, T>();
  return (context) => {
    const value = found.get(context) ?? find(context);
    found.set(context, value);
    return value;
  };
}

// Rotation and `doctor` report the mistakes in the configs, so they are not reported again here.
const blocksOf = oncePerContext((context): ConfigBlock[] =>
  readConfigBlocks(configsOf(context), new Messages({ ...context.reporter, info: () => undefined })),
);

/** A pattern with no wildcard names its log even while the file is absent. */
const logsMatching = (patterns: readonly string[]): string[] =>
  patterns.flatMap((pattern) => expandPattern(pattern).filter((path) => path !== pattern || !hasWildcard(path)));

const logsOfRules = (rules: readonly PolicyRule[]): string[] =>
  logsMatching(rules.flatMap(({ match }) => match.filter((each) => each.startsWith("/")).flatMap(spellingsOf))).map(
    logPathOf,
  );

const ownLogsOf = oncePerContext((context): ReadonlySet<string> => {
  const rotated = logsMatching(blocksOf(context).flatMap(({ pattern }) => splitWords(pattern)));
  const ofSources = logsOfRules(context.policies.rules.filter(({ kind }) => kind === "files"));
  return new Set([...rotated.map((path) => resolve(path)), ...ofSources]);
});

const presentLogsOf = oncePerContext((context) => hostLogsOf(context, context.policies.rules));

/** `rules` take the place of those in the settings. */
export function hostLogsOf(context: Context, rules?: readonly PolicyRule[]): HostLogs {
  return rules ? { own: ownLogsOf(context), matched: logsOfRules(rules) } : presentLogsOf(context);
}

const foldersByOldDir = oncePerContext((context) => {
  const folders = blocksOf(context).flatMap(({ pattern, options }) =>
    (options.oldDir === undefined ? [] : splitWords(pattern)).flatMap((word) =>
      expandWildcards(dirname(resolve(word))).map((folder): FolderWithOlddir => {
        const oldDir = realFolder(resolve(oldDirOf(join(folder, "log"), options)));
        return { folder, oldDir, isLog: globMatcher(basename(word)) };
      }),
    ),
  );
  return groupBy(folders, ({ oldDir }) => oldDir);
});

/**
 * The folders of the logs whose `olddir` has this name and lies outside the log's folder. The `olddir` is matched by
 * name, and not by path, so that it is also recognized in a copy of the tree.
 */
export function logFoldersByOldDirName(context: Context, name: string): FolderWithOlddir[] {
  const isNamed = ({ folder, oldDir }: FolderWithOlddir): boolean =>
    basename(oldDir) === name && dirname(oldDir) !== realFolder(folder);
  return [...foldersByOldDir(context).values()].flat().filter(isNamed);
}

/** Whether a log of this host has an `olddir` of this name. */
export function isOldDirName(context: Context, name: string): boolean {
  return [...foldersByOldDir(context).keys()].some((oldDir) => basename(oldDir) === name);
}

/** The folders of the logs that have `folder` as their `olddir`. */
export function logFoldersOf(context: Context, folder: string): readonly FolderWithOlddir[] {
  return foldersByOldDir(context).get(realFolder(folder)) ?? [];
}
