/** logrotate's whole job: read the configs, take the lock, rotate what is due, and record it. */
import fs from "node:fs";
import { DAY_MS } from "../../../core/base/units.ts";
import { type ConfigBlock, expandBlocks } from "../../logrotate/blocks.ts";
import { readConfigs } from "../../logrotate/config.ts";
import type { LogSet } from "../../logrotate/options.ts";
import { RotationState } from "../../logrotate/state.ts";
import { LockHeldError, type LockMode, lockState, NO_STATE } from "../../logrotate/state-lock.ts";
import type { Context } from "../../system/context.ts";
import { AccessLists } from "../../system/files/access-lists.ts";
import { Folders } from "../../system/files/folder.ts";
import { Writers } from "../../system/files/writers.ts";
import type { Messages } from "../../system/messages.ts";
import { type ArchiveMode, Archiving } from "./archiving.ts";
import { BacklogMemo } from "./backlog-memo.ts";
import { BlockRun } from "./block-run.ts";
import { RotationJournal } from "./journal.ts";
import type { Log, RotationOutcome } from "./log.ts";
import { Overlaps } from "./overlaps.ts";
import { PostProcessQueue } from "./post-process/queue.ts";
import { type BlockServices, rotateBlock } from "./rotate-block.ts";

/** An unfinished rotation of a log that no config names any more is dropped from the journal after this long. */
const ABANDON_AFTER_MS = 400 * DAY_MS;

export interface RotateOptions {
  readonly configs: readonly string[];
  /** Takes the place of `configs`, when `watch` has read them already. */
  readonly blocks?: readonly ConfigBlock[] | undefined;
  readonly stateFile: string;
  readonly lockMode: LockMode;
  readonly mailCommand: string;
  readonly isForced: boolean;
  readonly isDryRun: boolean;
  readonly archiveMode: ArchiveMode;
  /** False for `rotate`, which uses no network. */
  readonly mayAskBucket: boolean;
  /** With `archive_only`: seal what another program rotates, and change nothing outside the spool. */
  readonly sealsOnly?: boolean | undefined;
}

export interface RotateResult {
  /** logrotate's exit status: 1 after any failure, and 3 when the state file could not be locked. */
  readonly status: 0 | 1 | 3;
  /** True when status 3 is because another run holds the lock, and not because of a bad state file. */
  readonly isLockHeld?: boolean;
  readonly outcomes: readonly RotationOutcome[];
  /** Undefined when the run did not get through its configs. */
  readonly logs?: readonly Log[] | undefined;
  /** Every error, also those that belong to no one log. */
  readonly failures: readonly string[];
}

/** Old rotated files may outlive their logs by years, so a vanished log is reported only when something happened to it. */
function isWorthReporting({ isVanished, sealedBytes, failures, writers }: RotationOutcome): boolean {
  return !isVanished || sealedBytes + failures.length + writers.length > 0;
}

async function rotateAll(
  services: BlockServices,
  sets: readonly LogSet[],
  outcomes: RotationOutcome[],
): Promise<Log[]> {
  const { journal, messages, nowMs, state, archiving } = services;
  messages.debug("", `Handling ${sets.length} logs`);
  const queue = new PostProcessQueue(services);
  const unfinished = journal.logsByPattern();
  const logs: Log[][] = [];
  for (const set of sets) {
    const block = new BlockRun(services, set, queue);
    logs.push(await rotateBlock(services, block, unfinished.get(set.pattern) ?? [], outcomes));
  }
  await queue.flush();
  if (services.isDryRun) return logs.flat();
  if (!services.sealsOnly) {
    await state.save(nowMs);
    await journal.dropFinished((entry) => nowMs - entry.startedMs > ABANDON_AFTER_MS);
  }
  await archiving.sealer?.commit();
  if (messages.problems.length === 0) services.backlog.saveIfIdle();
  return logs.flat();
}

export async function rotate(context: Context, options: RotateOptions, messages: Messages): Promise<RotateResult> {
  const { isDryRun, isForced, mailCommand, sealsOnly = false } = options;
  const changesLogs = !isDryRun && !sealsOnly;
  const outcomes: RotationOutcome[] = [];
  const sets = options.blocks
    ? expandBlocks(options.blocks, messages, changesLogs)
    : readConfigs(options.configs, messages, changesLogs);
  let lockFd: number | undefined;
  let logs: Log[] | undefined;
  try {
    if (changesLogs) lockFd = await lockState(options.stateFile, options.lockMode, messages);
  } catch (error) {
    messages.fail(error);
    return { status: 3, isLockHeld: error instanceof LockHeldError, outcomes, failures: messages.failures };
  }
  const archiving = await Archiving.open(context, options.archiveMode, options, messages);
  try {
    const stateFile = sealsOnly ? NO_STATE : options.stateFile;
    const state = new RotationState(stateFile, messages);
    const services: BlockServices = {
      context,
      messages,
      state,
      archiving,
      lockFd,
      isDryRun,
      isForced,
      sealsOnly,
      mailCommand,
      backlog: new BacklogMemo(context, sets, isForced ? undefined : archiving.sealer),
      writerSettings: context.settings.writers,
      folders: new Folders(),
      writers: new Writers(),
      accessLists: new AccessLists(),
      journal: new RotationJournal(stateFile, messages),
      overlaps: new Overlaps(sets, state, messages),
      nowMs: Date.now(),
    };
    logs = await rotateAll(services, sets, outcomes);
  } catch (error) {
    messages.fail(error);
  } finally {
    archiving.close();
    if (lockFd !== undefined) fs.closeSync(lockFd);
  }
  return {
    status: messages.failures.length > 0 ? 1 : 0,
    logs,
    outcomes: outcomes.filter(isWorthReporting),
    failures: messages.failures,
  };
}
