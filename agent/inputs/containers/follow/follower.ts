/**
 * Copies the lines of all containers into the agent's own logs, in rounds. A round ends with one commit of the copies
 * and the positions, so a kill at any moment neither loses nor repeats a line whose file still exists.
 */
import { setImmediate as nextTurn } from "node:timers/promises";
import { DamagedError } from "../../../../core/base/errors.ts";
import { makeFolder } from "../../../../core/base/fs/durable.ts";
import { type Lock, tryLock } from "../../../../core/base/fs/lock.ts";
import { DAY_MS } from "../../../../core/base/units.ts";
import type { Context } from "../../../system/context.ts";
import { makePublicFolder } from "../../../system/data-dir.ts";
import { type CopiesCheckpoint, copiesFolder, lockPath, type Notice, readCheckpoint } from "../copies/checkpoint.ts";
import { isExcluded } from "../copies/copy-files.ts";
import { CopyWriter } from "../copies/copy-writer.ts";
import { runtimesOf } from "../runtimes/runtimes.ts";
import { Backpressure } from "./backpressure.ts";
import type { Container, Output } from "./container.ts";
import { ContainerTree } from "./container-tree.ts";
import { FolderWatches } from "./folder-watches.ts";

/**
 * What each container may copy before the next has its turn. With more, short-lived strings would survive into V8's old
 * heap, and memory would grow.
 */
const TURN_BYTES = 16 << 10;
const LEAST_TURN_BYTES = 1024;
const LONGEST_ROUND_MS = 500;
/** Reading pauses this often, so that new files are opened in time. */
const LONGEST_STEP_MS = 4;
const MOST_GAPS_KEPT = 50;

export interface RoundOptions {
  /** True if no other round may follow, so that this round must not leave anything waiting. */
  readonly isLast?: boolean;
  /** Closes the copies, so that the next run seals them. */
  readonly closesCopies?: boolean;
}

export interface FinishOptions {
  /**
   * True if the host is going down, so that a line that has no end yet is copied as it is. Otherwise such a line waits
   * in the checkpoint.
   */
  readonly isShutdown: boolean;
  readonly closesCopies: boolean;
  /** Seals and ships the closed copies, if there is time for that. */
  readonly makeRoom?: (() => Promise<void>) | undefined;
}

export class Follower {
  readonly copies: CopyWriter;
  readonly backpressure: Backpressure;
  /** True when this data directory has never followed containers before. */
  readonly isFirst: boolean;
  readonly #lock: Lock;
  readonly #watches = new FolderWatches();
  readonly #trees: ContainerTree[];
  readonly #buffer = Buffer.allocUnsafeSlow(TURN_BYTES);
  /** The positions of a source that has left the settings are kept for its return. */
  readonly #otherContainers: CopiesCheckpoint["containers"];
  #gaps: CopiesCheckpoint["gaps"];

  private constructor(context: Context, lock: Lock, saved: CopiesCheckpoint | undefined, copies: CopyWriter) {
    this.#lock = lock;
    this.copies = copies;
    this.backpressure = new Backpressure(context);
    this.isFirst = saved === undefined;
    this.#gaps = saved?.gaps ?? [];
    const output: Output = {
      addRecords: (log, records) => {
        this.backpressure.roomBytes -= records.length;
        copies.add(log, records);
      },
      addGap: (gap) => {
        const atMs = Math.max(Date.now(), (this.#gaps.at(-1)?.atMs ?? 0) + 1);
        this.#gaps = [...this.#gaps, { ...gap, atMs }].slice(-MOST_GAPS_KEPT);
        context.reporter.warn(gap.message, gap.advice);
      },
      isExcluded: (log, container) => isExcluded(context, log, container),
    };
    const runtimes = runtimesOf(context);
    const containers = saved?.containers ?? {};
    const isOfOtherSource = ([key]: [string, unknown]): boolean => !runtimes.some(({ kind }) => key.startsWith(kind));
    this.#otherContainers = Object.fromEntries(Object.entries(containers).filter(isOfOtherSource));
    this.#trees = runtimes.map((runtime) => new ContainerTree(runtime, saved, this.#watches, output));
  }

  /** Opens every container's files. Undefined while another process follows them. */
  static async open(context: Context): Promise<Follower | undefined> {
    const { dataDir, reporter } = context;
    await makePublicFolder(dataDir);
    await makeFolder(copiesFolder(dataDir), 0o700);
    const lock = await tryLock(lockPath(dataDir), 0);
    if (!lock) return undefined;
    const soundCheckpoint = (): CopiesCheckpoint | undefined => {
      try {
        return readCheckpoint(dataDir);
      } catch (error) {
        if (!(error instanceof DamagedError)) throw error;
        return void reporter.warn(error.message, error.advice);
      }
    };
    try {
      const saved = soundCheckpoint();
      return new Follower(context, lock, saved, new CopyWriter(dataDir, saved));
    } catch (error) {
      lock.release();
      throw error;
    }
  }

  /** Resolves when each runtime's server has answered or failed once. */
  async connect(): Promise<void> {
    await Promise.all(this.#trees.map(({ runtime }) => runtime.connect?.()));
  }

  /** Copies one round of lines. Gives true when lines are left that the next round should copy at once. */
  async round({ isLast = false, closesCopies = false }: RoundOptions): Promise<boolean> {
    const { backpressure } = this;
    backpressure.measure();
    const containers = this.#update(isLast);
    await backpressure.limitDeletedFiles(containers, this.#buffer);
    const isBehind = await this.#copy(containers);
    for (const container of containers) container.endRound(false);
    // Sealing compresses the copies, which makes room.
    await this.#commit(closesCopies || backpressure.isFull);
    return isBehind;
  }

  /** Copies what there is, for `mostMs` at most, and then what is left in deleted files. */
  async finish(mostMs: number, { isShutdown, closesCopies, makeRoom }: FinishOptions): Promise<void> {
    const deadlineMs = performance.now() + mostMs;
    while ((await this.round({ isLast: true })) && performance.now() < deadlineMs);
    // A deleted file's content is lost when this process closes it, so its lines are copied even after the deadline.
    while ((await this.#copyDeletedFiles()) && this.backpressure.isFull && makeRoom) {
      await this.#commit(true);
      await makeRoom();
      this.backpressure.measure();
      if (this.backpressure.isFull) break;
    }
    await this.backpressure.giveUpDeletedFiles(this.#update(true), this.#buffer);
    for (const container of this.#update(true)) container.endRound(isShutdown);
    await this.#commit(closesCopies || this.backpressure.isFull, true);
  }

  close(): void {
    this.#watches.close();
    for (const tree of this.#trees) tree.close();
    this.copies.close();
    this.#lock.release();
  }

  #update(isLast: boolean): Container[] {
    return this.#trees.flatMap((tree) => tree.update(isLast));
  }

  /** True when deleted files still have lines. */
  async #copyDeletedFiles(): Promise<boolean> {
    const containers = this.#update(true);
    const hasDeletedLines = ({ files }: Container): boolean => files.deletedUnread.length > 0;
    while (await this.#copy(containers.filter(hasDeletedLines)));
    return containers.some(hasDeletedLines);
  }

  /** The containers take turns, the quietest first, so one that never stops writing holds up no other. */
  async #copy(containers: readonly Container[]): Promise<boolean> {
    const { backpressure, copies } = this;
    const startMs = performance.now();
    let stepMs = startMs;
    const waiting = new Set(containers.toSorted((a, b) => a.unreadBytes - b.unreadBytes));
    copies.write();
    while (waiting.size > 0 && performance.now() - startMs < LONGEST_ROUND_MS) {
      for (const container of waiting) {
        if (backpressure.isFull) return false;
        // Only a fraction of the remaining room is read, because a record is several times as long as a short line.
        const buffer = this.#buffer.subarray(0, Math.max(Math.floor(backpressure.roomBytes / 8), LEAST_TURN_BYTES));
        const noteFailure = (error: unknown): void => {
          for (const tree of this.#trees) tree.noteFailure(container, error);
        };
        if (!(await container.copySome(buffer).catch(noteFailure))) waiting.delete(container);
        copies.write();
        if (performance.now() - stepMs < LONGEST_STEP_MS) continue;
        await nextTurn();
        stepMs = performance.now();
      }
    }
    return waiting.size > 0;
  }

  #commit(closesCopies: boolean, isLast = false): Promise<void> {
    const sources = this.#trees.map(({ runtime, containers }) => {
      const followed = containers.filter(({ isLeftOut, isEmpty }) => !isLeftOut && !isEmpty);
      const waitingBytes = followed.reduce((sum, { unreadBytes }) => sum + unreadBytes, 0);
      return { source: runtime.kind, containers: followed.length, waitingBytes, apiProblem: runtime.apiProblem };
    });
    const isWaiting = sources.some(({ waitingBytes }) => waitingBytes > 0);
    const problems: Notice[] = [
      ...(isWaiting ? this.backpressure.problems(isLast) : []),
      ...this.#trees.flatMap((tree) => tree.problems),
    ];
    const containers = Object.assign({}, this.#otherContainers, ...this.#trees.map((tree) => tree.save()));
    const gaps = this.#gaps.filter(({ atMs }) => Date.now() - atMs < DAY_MS);
    const directories = Object.fromEntries(
      this.#trees.map(({ runtime, directory }) => [runtime.kind, directory.inode]),
    );
    return this.copies.commit({ containers, directories, gaps, problems, sources }, closesCopies);
  }
}
