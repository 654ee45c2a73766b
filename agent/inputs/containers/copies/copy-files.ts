/** The agent's own copies of containers' lines: private files named `LOG.NUMBER.jsonl`, a series for each log. */
import fs from "node:fs";
import { unlessMissing } from "../../../../core/base/errors.ts";
import { globMatcher } from "../../../../core/base/glob.ts";
import { containerSourcesOf, DOCKER_LOG, hasContainerSources } from "../../../../core/intake/policy/container-logs.ts";
import type { LogOrigin } from "../../../../core/intake/policy/origin.ts";
import type { Context } from "../../../system/context.ts";
import { Folder } from "../../../system/files/folder.ts";
import { copiesFolder, readCheckpoint } from "./checkpoint.ts";

export interface CopyName {
  readonly name: string;
  readonly log: string;
  readonly number: number;
}

export interface CopyFile extends CopyName {
  readonly folder: Folder;
  readonly path: string;
  readonly stats: fs.BigIntStats;
  /**
   * Set while lines are still being added to the copy. After a crash, the bytes past this size are removed, so nothing
   * may read them.
   */
  readonly committedBytes: number | undefined;
}

export const copyName = (log: string, number: number): string => `${log}.${number}.jsonl`;

export const originOfLog = (log: string): LogOrigin => ({ log, chosen: { stream: log } });

/** Oldest first. */
export function copyNamesIn(folder: string): CopyName[] {
  return (unlessMissing(() => fs.readdirSync(folder)) ?? [])
    .flatMap((name) => {
      const [, log, number] = /^(.+)\.(\d+)\.jsonl$/.exec(name) ?? [];
      return log ? { name, log, number: Number(number) } : [];
    })
    .sort((a, b) => a.number - b.number);
}

/** True when the settings now leave a log out, or no longer have its source, so that its protection is not known. */
export function isHeldBack({ settings, policies }: Context, log: string): boolean {
  const { kubernetes, docker } = containerSourcesOf(settings);
  return !(log === DOCKER_LOG ? docker : kubernetes) || !policies.allows("archive", () => originOfLog(log));
}

/** True when `exclude` or `archive: false` keeps a container's lines on the host. */
export function isExcluded({ policies }: Context, log: string, container: string): boolean {
  const { archive, excludedContainers } = policies.policyFor(originOfLog(log));
  return !archive || excludedContainers.some((each) => globMatcher(each)(container));
}

/** The copies that a run may read. */
export function findCopies(context: Context): CopyFile[] {
  const { dataDir, settings } = context;
  // The checkpoint is read before the folder, so that a copy which is begun in between is not taken for a closed one.
  const checkpoint = hasContainerSources(settings) && readCheckpoint(dataDir);
  if (!checkpoint) return [];
  const folder = new Folder(copiesFolder(dataDir), undefined);
  return copyNamesIn(folder.path).flatMap((copy) => {
    const stats = folder.stat(copy.name);
    if (!stats || copy.number >= checkpoint.nextNumber || isHeldBack(context, copy.log)) return [];
    const committedBytes = checkpoint.open.find(({ number }) => number === copy.number)?.bytes;
    return { ...copy, folder, path: folder.pathOf(copy.name), stats, committedBytes };
  });
}
