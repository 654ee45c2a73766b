/** Decides which of a log's rotated files need sealing, compressing, or waiting for. */

import type { BigIntStats } from "node:fs";
import { builtInLevel, type Options } from "../../logrotate/options.ts";
import { recordOf, sealedRecords } from "../../seal/records.ts";
import type { Log, RotatedFile } from "../log.ts";
import type { Chores } from "../plan/plan.ts";
import type { Subject } from "./busy.ts";

export interface Job {
  readonly log: Log;
  readonly chores: Chores;
  /** The file that this pass has just rotated. */
  readonly fresh?: string | undefined;
  /** It comes before a rotation, which needs only the chores done. */
  readonly isEarly?: boolean;
}

export interface Task extends Subject {
  readonly file: RotatedFile;
  readonly isNew: boolean;
  readonly seals: boolean;
  readonly compresses: boolean;
}

/** Whether a user's program sees these files being settled. They then go one at a time, in logrotate's order. */
export function isWatched(options: Options): boolean {
  const hasOwnCompressor = options.compress && builtInLevel(options) === undefined;
  return options.scripts.preremove !== undefined || options.mail !== undefined || hasOwnCompressor;
}

/**
 * Whether removing the file would lose nothing that the archive should have. One with a second link cannot be read
 * safely, and lives on under that link.
 */
export function isAccountedFor(log: Log, stats: BigIntStats): boolean {
  if (!log.isArchived || !stats.isFile() || stats.size === 0n) return true;
  if (stats.nlink > 1n && !log.options.allowHardLink) return true;
  const { sealer } = log.pass;
  return sealer !== undefined && recordOf(sealedRecords(sealer.ledger, log.source), stats) !== undefined;
}

/** The compressed files that are only what a killed compression left, with the plain files that they came from. */
async function spareTwins(log: Log, files: readonly RotatedFile[]): Promise<Map<string, string>> {
  const byName = new Map(files.map((file) => [file.name, file]));
  const twins = new Map<string, string>();
  for (const { name, compression } of files) {
    const plain = compression ? byName.get(name.slice(0, -compression.length)) : undefined;
    const matters = plain && (compression === log.naming.compression || !isAccountedFor(log, plain.stats));
    if (matters && (await (await import("./twin.ts")).isSpareTwin(log, name, plain.name))) twins.set(name, plain.name);
  }
  return twins;
}

export async function survey({ log, chores, fresh, isEarly }: Job): Promise<Task[]> {
  const { pass, options, oldFolder } = log;
  if (!pass.sealsOnly)
    for (const name of oldFolder.listing.startingWith(log.scratchName("part-"))) oldFolder.remove(name);
  const files = log.rotatedFiles();
  const twins = await spareTwins(log, files);
  const finishesTwins = options.compress && !pass.sealsOnly;
  const compressed = new Set([...chores.compress, ...(finishesTwins ? twins.values() : [])]);
  const touched = new Set([...chores.mail, ...chores.remove.map(({ name }) => name)]);
  return files.flatMap((file) => {
    const { name, stats } = file;
    const compresses = compressed.has(name);
    const isWanted = compresses || touched.has(name);
    const isUnsealed = !isAccountedFor(log, stats) || (compresses && log.isArchived && stats.size === 0n);
    const seals = isUnsealed && pass.sealer !== undefined && !twins.has(name) && (isWanted || !isEarly);
    if (!seals && !isWanted && !(file.isHeld && !isEarly)) return [];
    const isNew = name === fresh;
    return { log, folder: oldFolder, name, stats, file, seals, compresses, isNew, isFresh: isNew && !log.isCopied };
  });
}
