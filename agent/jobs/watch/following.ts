/** Keeps a follower of containers going beside the runs of `watch`, and says when its copies need a run. */
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode, failure, reason } from "../../../core/base/errors.ts";
import { LIVE_COPY_MS } from "../../inputs/containers/collect-containers.ts";
import { type FinishOptions, Follower } from "../../inputs/containers/follow/follower.ts";
import type { Context } from "../../system/context.ts";
import { preferMemoryToSpeed } from "../../system/v8-tuning.ts";

/** The files are open from the moment that they appear, so this pause only delays lines, and cannot lose any. */
const ROUND_PAUSE_MS = 500;
const LAST_COPYING_MS = 5000;
/** Once the closed copies reach this size, a run is started before the next one is due. */
const RUN_AFTER_BYTES = 128 << 20;
const RUN_WHILE_FULL_MS = 5000;

type StopOptions = Omit<FinishOptions, "closesCopies">;

export class ContainerFollowing {
  /** When the last round ended, by `performance.now()`. Undefined while the containers are not followed. */
  lastRoundMs: number | undefined;
  readonly #context: Context;
  readonly #copyAgeMs: number;
  readonly #ended: Promise<void>;
  #follower: Follower | undefined;
  /** Set once `stop` has been called. */
  #stopping: StopOptions | undefined;
  #lastFailure: string | undefined;
  #hasDueCopies = false;
  #lastRun = { atMs: -Infinity, closedBytes: 0 };

  /** Without live lines, a line becomes part of an archive within `intervalMs`. */
  constructor(context: Context, intervalMs: number) {
    this.#context = context;
    this.#copyAgeMs = context.settings.live ? LIVE_COPY_MS : intervalMs;
    preferMemoryToSpeed();
    this.#ended = this.#follow();
  }

  needsRun(nowMs: number): boolean {
    const { copies, backpressure } = this.#follower ?? {};
    const newBytes = (copies?.closedBytes ?? 0) - this.#lastRun.closedBytes;
    const needsRoom = backpressure?.isFull && (newBytes > 0 || nowMs - this.#lastRun.atMs >= RUN_WHILE_FULL_MS);
    return this.#hasDueCopies || newBytes >= RUN_AFTER_BYTES || needsRoom === true;
  }

  runStarted(nowMs: number): void {
    this.#hasDueCopies = false;
    this.#lastRun = { atMs: nowMs, closedBytes: this.#follower?.copies.closedBytes ?? 0 };
  }

  /** Copies what is left, and closes the copies for a last run. */
  stop(options: StopOptions): Promise<void> {
    this.#stopping = options;
    return this.#ended;
  }

  async #follow(): Promise<void> {
    do {
      const isBehind = await this.#round().catch((error: unknown) => this.#recover(error));
      if (!isBehind && !this.#stopping) await sleep(ROUND_PAUSE_MS);
    } while (!this.#stopping);
    await this.#follower
      ?.finish(LAST_COPYING_MS, { ...this.#stopping, closesCopies: true })
      .catch((error: unknown) => this.#recover(error));
    this.#follower?.close();
  }

  async #round(): Promise<boolean> {
    if (!this.#follower) {
      this.#follower = await Follower.open(this.#context);
      void this.#follower?.connect();
    }
    if (!this.#follower) {
      this.#sayOnce("waiting", () =>
        this.#context.reporter.info("Waiting for another process that reads the containers."),
      );
      return false;
    }
    const closesCopies = this.#follower.copies.oldestAgeMs >= this.#copyAgeMs;
    const isBehind = await this.#follower.round({ closesCopies });
    this.#hasDueCopies ||= closesCopies;
    this.lastRoundMs = performance.now();
    this.#lastFailure = undefined;
    return isBehind;
  }

  /** A write that a full disk has refused is tried again. After any other failure, only the checkpoint can be trusted. */
  #recover(error: unknown): void {
    const { reporter } = this.#context;
    this.#sayOnce(reason(error), () =>
      reporter.error(failure("cannot copy containers' lines", error, "They wait in the runtime's files.")),
    );
    const isFull = ["ENOSPC", "EDQUOT"].includes(errorCode(error) ?? "");
    if (isFull && this.#follower && (error as NodeJS.ErrnoException).syscall !== "fsync") {
      // The round still counts for the probes: a restart would not help, and would close the deleted files.
      this.lastRoundMs = performance.now();
      return;
    }
    this.#follower?.close();
    this.#follower = undefined;
    this.#lastRun.closedBytes = 0;
  }

  #sayOnce(subject: string, say: () => void): void {
    if (subject !== this.#lastFailure) say();
    this.#lastFailure = subject;
  }
}
