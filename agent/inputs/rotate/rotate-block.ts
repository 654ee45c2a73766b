/** Takes one block through a run: finishes interrupted rotations, rotates what is due, and queues all for post-processing. */
import type { BlockRun, ScriptServices } from "./block-run.ts";
import { checkFolders, considerLog, hasUsableFolders } from "./check-log.ts";
import { describeSet } from "./describe.ts";
import { Log, type LogServices, type RotationOutcome } from "./log.ts";
import { type Rotation, resumeMove } from "./move/move.ts";
import { type GroupServices, rotateGroup } from "./rotate-group.ts";
import { titleOf } from "./scripts.ts";
import type { Uses } from "./services.ts";
import { vanishedLogs } from "./vanished-logs.ts";

export type BlockServices = LogServices & GroupServices & ScriptServices & Uses<"isForced">;

/** Gives the logs whose folders can be used. */
async function withUsableFolders(
  { messages, isDryRun }: Uses<"messages" | "isDryRun">,
  block: BlockRun,
  logs: readonly Log[],
): Promise<Log[]> {
  const usable: Log[] = [];
  for (const log of logs) {
    const hasFolders = await block.step(log, () => checkFolders(log, isDryRun));
    if (hasFolders) usable.push(log);
    if (hasFolders === false)
      messages.debug(`considering log ${log.path}`, `  log ${log.path} does not exist -- skipping`);
  }
  return usable;
}

async function finishInterrupted(services: GroupServices, block: BlockRun, logs: readonly Log[]): Promise<void> {
  const { messages, journal } = services;
  const resumed: Rotation[] = [];
  for (const log of logs) {
    const rotation = await block.step(log, () => resumeMove(services, log));
    if (rotation) resumed.push(rotation);
  }
  if (resumed.length === 0) return;
  for (const { log } of resumed) messages.debug(`finishing the interrupted rotation of ${log.path}`);
  const needPostrotate = resumed.filter(
    ({ log, isAtTmpName }) => isAtTmpName || journal.get(log.path)?.stage === "moving",
  );
  for (const group of block.groups(needPostrotate)) await block.postrotate(group);
  for (const { log } of resumed) block.queue.add(log);
  await block.queue.flush();
  await block.lastAction(resumed.map(({ log }) => log));
}

async function rotateDue(
  services: GroupServices & Uses<"isForced">,
  block: BlockRun,
  logs: readonly Log[],
): Promise<void> {
  const { messages, accessLists, isDryRun } = services;
  const due: Log[] = [];
  for (const log of logs) {
    messages.debug(`considering log ${log.path}`);
    if (await block.step(log, () => considerLog(services, log))) due.push(log);
  }
  if (due.length === 0) {
    const idle = (["firstaction", "lastaction"] as const).filter((name) => block.has(name));
    messages.debug(...idle.map((name) => `not running ${titleOf(name)} script, since no logs will be rotated`));
    return;
  }
  if (!(await block.script("firstaction", due))) return;
  if (!isDryRun) accessLists.probe([...new Set(due.flatMap((log) => [log.folder.path, log.oldFolder.path, log.path]))]);
  for (const group of block.groups(due)) await rotateGroup(services, block, group);
  await block.lastAction(due);
}

/**
 * `unfinished` are the block's logs that the journal knows. Each log's outcome is added to `outcomes`.
 * Gives the logs whose folders can be used.
 */
export async function rotateBlock(
  services: BlockServices,
  block: BlockRun,
  unfinished: readonly string[],
  outcomes: RotationOutcome[],
): Promise<Log[]> {
  const { messages, overlaps, backlog, journal, state, nowMs, sealsOnly, isDryRun } = services;
  const { set } = block;
  messages.debug(...describeSet(set, services.isForced));
  const isLog = (path: string): boolean => overlaps.isLog(path);
  const paths = new Set(set.paths.filter(isLog));
  if (paths.size === 0) messages.debug("No logs found. Rotation not needed.");
  // As in logrotate, even a missing log gets an entry in the state file, which `lastRotatedMs` creates.
  for (const path of paths) state.lastRotatedMs(path, nowMs);
  const gone = [
    ...unfinished.filter((path) => !isLog(path)),
    ...(services.archiving.sealer && !backlog.isUnchanged ? vanishedLogs(services, set) : []),
  ];
  const all = [...paths, ...gone.filter((path) => overlaps.claimVanished(path, set.options))].map(
    (path) => new Log(services, set, path),
  );
  for (const log of all) {
    log.outcome.isVanished = !paths.has(log.path);
    outcomes.push(log.outcome);
  }
  const logs = await withUsableFolders(
    services,
    block,
    all.filter((log) => paths.has(log.path)),
  );
  const vanished = all.filter((log) => !paths.has(log.path) && hasUsableFolders(log));
  if (!sealsOnly && !isDryRun) await finishInterrupted(services, block, [...logs, ...vanished]);
  if (!sealsOnly) await rotateDue(services, block, logs);
  if (isDryRun) return logs;
  for (const log of [...logs, ...vanished]) {
    const mayHaveWork = !backlog.isUnchanged || journal.get(log.path) !== undefined;
    if (mayHaveWork && !log.outcome.isRotated && !overlaps.rivalOf(log.path)) block.queue.add(log);
  }
  return [...logs, ...vanished];
}
