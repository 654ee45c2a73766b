/** Renames or copies a log, as its options say, and finishes or undoes such a move after a crash. */
import { CordwoodError } from "../../../../core/base/errors.ts";
import type { Folder } from "../../../system/files/folder.ts";
import { reasonToSkipLink } from "../check-log.ts";
import type { Log } from "../log.ts";
import type { RotationPlan } from "../plan/plan.ts";
import type { Uses } from "../services.ts";
import { type CopyServices, copyContent } from "./copy-truncate.ts";
import { createLog } from "./create.ts";
import { incomingName, removeRedundantIncoming } from "./incoming.ts";
import { giveTailBack } from "./keep-tail.ts";
import { moveTmpToIncoming, renameToTmp, tmpName } from "./rename-copy.ts";
import { isLastMoveMade, type ShiftServices, shiftAndPlace, undoMoves } from "./shift.ts";

export type MoveServices = CopyServices & ShiftServices & Uses<"state">;

/** A rotation that has moved or copied the log's content, and so will be finished and not undone. */
export interface Rotation {
  readonly log: Log;
  readonly newest: string;
  /** With `renamecopy`, the content is in LOG.tmp until `postrotate` has run. */
  readonly isAtTmpName: boolean;
}

const usesTmpName = (log: Log): boolean => log.options.renameCopy && !log.isCopied;

/** Undefined when `keep_tail` finds nothing to take from the log. */
export async function moveLog(
  services: CopyServices & ShiftServices,
  log: Log,
  plan: RotationPlan,
): Promise<Rotation | undefined> {
  // The log is checked again, as a script or the folder's owner may have replaced it since it was found to be due.
  const stats = log.folder.stat(log.name);
  const refusal = stats && reasonToSkipLink(log, stats);
  if (refusal) throw new CordwoodError(refusal, { advice: "It was replaced during the run." });
  if (usesTmpName(log)) {
    renameToTmp(services, log);
  } else if (!log.isCopied) {
    await shiftAndPlace(services, log, plan, log.name, () => createLog(services, log, log.oldFolder, plan.newest));
  } else if (await copyContent(services, log)) {
    await shiftAndPlace(services, log, plan, incomingName(log));
  } else if (log.rule.keep_tail) {
    return undefined;
  }
  return { log, newest: plan.newest, isAtTmpName: usesTmpName(log) };
}

/** The second half of `renamecopy`, after `postrotate`. */
export async function finishRenameCopy(services: CopyServices & ShiftServices, log: Log): Promise<void> {
  if (await moveTmpToIncoming(services, log))
    await shiftAndPlace(services, log, log.plan(services.nowMs), incomingName(log));
}

/** Creates the new log for a killed run. It first looks up the old log's ACL, which this run has not done yet. */
function createLogAfterCrash(services: Uses<"accessLists">, log: Log, folder: Folder, oldName: string): void {
  services.accessLists.probe([log.folder.path, folder.pathOf(oldName)]);
  createLog(services, log, folder, oldName);
}

async function resumeFromJournal(
  services: Uses<"journal" | "state" | "nowMs" | "accessLists">,
  log: Log,
): Promise<Rotation | undefined> {
  const { journal, state, nowMs } = services;
  const entry = journal.get(log.path);
  if (!entry) return undefined;
  const [, newest] = entry.moves.at(-1) ?? [];
  if (entry.stage === "moving" && !isLastMoveMade(log, entry.moves)) {
    await undoMoves(services, log, entry.moves);
    return undefined;
  }
  if (newest === undefined) return undefined;
  const isInStateFile = state.has(log.path) && state.lastRotatedMs(log.path, nowMs) > entry.startedMs - 1000;
  if (!isInStateFile) state.setRotated(log.path, entry.startedMs);
  if (entry.stage === "done") return undefined;
  if (entry.stage === "moving" && !log.isCopied && log.oldFolder.stat(newest))
    createLogAfterCrash(services, log, log.oldFolder, newest);
  return { log, newest, isAtTmpName: false };
}

/** Undoes a killed rotation that had not yet moved the log's content, and carries on with one that had. */
export async function resumeMove(
  services: ShiftServices & Uses<"state" | "accessLists">,
  log: Log,
): Promise<Rotation | undefined> {
  const { state, nowMs, overlaps } = services;
  const resumed = await resumeFromJournal(services, log);
  if (await removeRedundantIncoming(log, usesTmpName(log) ? tmpName(log) : log.name)) {
    if (log.rule.keep_tail && log.folder.stat(log.name))
      await giveTailBack(log, log.rule.keep_tail, { onlyIfBegun: true });
    const plan = log.plan(nowMs);
    await shiftAndPlace(services, log, plan, incomingName(log));
    state.setRotated(log.path, nowMs);
    return { log, newest: plan.newest, isAtTmpName: false };
  }
  if (usesTmpName(log) && log.folder.stat(tmpName(log))?.isFile() && !overlaps.isLog(`${log.path}.tmp`)) {
    createLogAfterCrash(services, log, log.folder, tmpName(log));
    state.setRotated(log.path, nowMs);
    return { log, newest: log.naming.newest(nowMs), isAtTmpName: true };
  }
  return resumed;
}
