/**
 * Shifts a log's rotated files up by one, and makes the new content the newest rotated file. Either all of that
 * happens, or none.
 */

import { CordwoodError } from "../../../../core/base/errors.ts";
import { inodeOf } from "../../../system/files/fingerprint.ts";
import type { Folder } from "../../../system/files/folder.ts";
import type { FileMove } from "../journal.ts";
import type { Log } from "../log.ts";
import { asideName } from "../plan/naming.ts";
import { carryActions, type RotationPlan } from "../plan/plan.ts";
import type { Uses } from "../services.ts";

export type ShiftServices = Uses<"journal" | "overlaps" | "nowMs">;

/** Only the live log is outside the folder of rotated files. */
function folderOf(log: Log, name: string): Folder {
  return name === log.name ? log.folder : log.oldFolder;
}

function inodeAt(log: Log, name: string): string | undefined {
  const stats = folderOf(log, name).stat(name);
  return stats && inodeOf(stats);
}

/** The plan's renames. A file that one of them would overwrite is first renamed to a `.held` name. */
function safeMoves(
  { overlaps, nowMs }: Uses<"overlaps" | "nowMs">,
  log: Log,
  plan: RotationPlan,
  source: string,
): FileMove[] {
  const moves: FileMove[] = [];
  const vacated = new Set<string>();
  for (const [from, to] of [...plan.shifts, [source, plan.newest] as const]) {
    const inode = inodeAt(log, from);
    if (inode === undefined && from !== source) continue;
    const inTheWay = vacated.has(to) ? undefined : log.oldFolder.stat(to);
    if (inTheWay) {
      const path = log.oldFolder.pathOf(to);
      if (inTheWay.isDirectory() || overlaps.isLog(path)) {
        const problem = inTheWay.isDirectory() ? "Is a directory" : "it is a log in its own right";
        throw new CordwoodError(`failed to rename ${folderOf(log, from).pathOf(from)} to ${path}: ${problem}`, {
          advice: "Move it out of the way, or use olddir.",
        });
      }
      const aside = asideName(to, "held", nowMs, (name) => log.oldFolder.stat(name) !== undefined);
      moves.push([to, aside, inodeOf(inTheWay)]);
    }
    moves.push([from, to, inode ?? ""]);
    vacated.add(from);
  }
  return moves;
}

/** Maps the old name of each rotated file that the moves shifted to its new name. */
export function renamesOf(moves: readonly FileMove[]): Map<string, string> {
  return new Map(moves.slice(0, -1).map(([from, to]) => [from, to]));
}

export function isLastMoveMade(log: Log, moves: readonly FileMove[]): boolean {
  const last = moves.at(-1);
  return last !== undefined && inodeAt(log, last[0]) !== last[2];
}

/** Takes back the moves that were made, last first, as far as their old names are still free. */
export async function undoMoves({ journal }: Uses<"journal">, log: Log, moves: readonly FileMove[]): Promise<void> {
  for (const [from, to, inode] of moves.toReversed()) {
    if (inodeAt(log, to) === inode && inodeAt(log, from) === undefined)
      log.oldFolder.rename(to, folderOf(log, from), from);
  }
  await journal.update([log.path], (entry) => ({ stage: "done", moves: [], chores: entry.earlierChores }));
}

/** `source` names the new content: the live log, or the incoming file. If `finish` throws, the moves are taken back too. */
export async function shiftAndPlace(
  services: ShiftServices,
  log: Log,
  plan: RotationPlan,
  source: string,
  finish?: () => void,
): Promise<void> {
  const { journal, nowMs } = services;
  const moves = safeMoves(services, log, plan, source);

  const earlierChores = journal.pendingActions(log.path);
  const chores = carryActions(earlierChores, renamesOf(moves), plan.after);
  await journal.set(log.path, {
    pattern: log.set.pattern,
    startedMs: nowMs,
    stage: "moving",
    moves,
    earlierChores,
    chores,
  });
  try {
    for (const [from, to] of moves) folderOf(log, from).rename(from, log.oldFolder, to);
    finish?.();
  } catch (error) {
    await log.try(() => undoMoves(services, log, moves));
    throw error;
  }
}
