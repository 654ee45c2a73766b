import fs from "node:fs";
import { reason } from "../../../core/base/errors.ts";
import { NO_STATE } from "../../logrotate/state-lock.ts";
import { type Change, TransactionLog } from "../../system/ledger/transaction-log.ts";
import type { Messages } from "../../system/messages.ts";
import { hasActions, NO_ACTIONS, type PendingActions } from "./plan/plan.ts";

const VERSION = 1;
const PENDING = "pending";

/** A rename of the file with this inode. */
export type FileMove = readonly [from: string, to: string, inode: string];

/** A rotation that has begun and is not finished. The field names are those of the stored format. */
export interface UnfinishedRotation {
  /** The pattern of the log's block, by which the log is found even when a wildcard no longer matches it. */
  readonly pattern: string;
  readonly startedMs: number;
  /** `signalled` comes after `postrotate`, and `done` after `lastaction`. */
  readonly stage: "moving" | "signalled" | "done";
  /**
   * The last move puts the log's content in place. After a crash, the rotation is undone if that move was not made, and
   * finished if it was.
   */
  readonly moves: readonly FileMove[];
  /** The actions that were pending before this rotation. */
  readonly earlierChores: PendingActions;
  /** The actions that are pending once this rotation has gone ahead. */
  readonly chores: PendingActions;
}

/**
 * The rotations in progress, kept beside the state file so that the next run can finish them. The file is absent when
 * there are none. No log line depends on the journal: if it is lost, files are still never overwritten, only tidied up
 * later.
 */
export class RotationJournal {
  readonly #path: string;
  readonly #messages: Messages;
  readonly #entries = new Map<string, UnfinishedRotation>();
  readonly #fullySealed = new Set<string>();
  #log: TransactionLog | undefined;
  #hasWritten = false;

  constructor(stateFile: string, messages: Messages) {
    this.#path = `${stateFile}.cordwood`;
    this.#messages = messages;
    const stats = stateFile === NO_STATE ? undefined : fs.lstatSync(this.#path, { throwIfNoEntry: false });
    if (stats && !(stats.isFile() && stats.uid === process.geteuid?.())) {
      messages.warn(`ignoring ${this.#path}, which is not a file of this user`, "Remove it.");
    } else if (stateFile !== NO_STATE) {
      this.#log = new TransactionLog(this.#path, VERSION, messages.reporter);
    }
    for (const [, path, entry] of this.#log?.changes ?? []) {
      if (entry) this.#entries.set(path, entry as UnfinishedRotation);
      else this.#entries.delete(path);
    }
  }

  get(logPath: string): UnfinishedRotation | undefined {
    return this.#entries.get(logPath);
  }

  pendingActions(logPath: string): PendingActions {
    return this.get(logPath)?.chores ?? NO_ACTIONS;
  }

  /** The logs that have an entry, by their block's pattern. */
  logsByPattern(): Map<string, string[]> {
    const logs = new Map<string, string[]>();
    for (const [path, { pattern }] of this.#entries) if (!logs.get(pattern)?.push(path)) logs.set(pattern, [path]);
    return logs;
  }

  async set(logPath: string, entry: UnfinishedRotation): Promise<void> {
    this.#entries.set(logPath, entry);
    this.#fullySealed.delete(logPath);
    await this.#write([[PENDING, logPath, entry]]);
  }

  /** Changes the entry of each of these logs that has one. */
  async update(
    logPaths: readonly string[],
    change: (entry: UnfinishedRotation) => Partial<UnfinishedRotation>,
  ): Promise<void> {
    const changes = logPaths.flatMap((path): Change[] => {
      const entry = this.get(path);
      const changed = entry && { ...entry, ...change(entry) };
      if (!changed || JSON.stringify(changed) === JSON.stringify(entry)) return [];
      this.#entries.set(path, changed);
      return [[PENDING, path, changed]];
    });
    await this.#write(changes);
  }

  /** Notes that all of the log's rotated files are sealed, or need not be. */
  markFullySealed(logPath: string): void {
    this.#fullySealed.add(logPath);
  }

  /** Drops the entries that are finished or abandoned. Call it once the state file records the rotations. */
  async dropFinished(isAbandoned: (entry: UnfinishedRotation) => boolean): Promise<void> {
    const isFinished = ([path, entry]: [string, UnfinishedRotation]): boolean =>
      isAbandoned(entry) || (entry.stage === "done" && !hasActions(entry.chores) && this.#fullySealed.has(path));
    const finished = [...this.#entries].filter(isFinished);
    for (const [path] of finished) this.#entries.delete(path);
    if (this.#entries.size > 0) await this.#write(finished.map(([path]) => [PENDING, path, null]));
    else if (this.#log) fs.rmSync(this.#path, { force: true });
  }

  /** `changes` have been made to the entries already. A run's first write starts the file anew, which keeps it small. */
  async #write(changes: readonly Change[]): Promise<void> {
    if (changes.length === 0) return;
    try {
      // An append is not synced: after a power cut, every writer reopens its log anyway.
      if (this.#hasWritten) await this.#log?.append(changes, { sync: false });
      else
        await this.#log?.rewrite(
          { version: VERSION },
          [...this.#entries].map(([path, entry]) => [PENDING, path, entry]),
        );
      this.#hasWritten = true;
    } catch (error) {
      // On a full disk rotation must go on, since rotation is what frees space.
      this.#log = undefined;
      this.#messages.warn(
        `cannot write ${this.#path}: ${reason(error)}`,
        "A rotation cut short now may need a second run.",
      );
    }
  }
}
