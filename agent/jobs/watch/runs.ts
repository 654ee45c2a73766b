import type { ChildProcess } from "node:child_process";
import { startProgram } from "../../system/programs.ts";
import type { Reporter } from "../../system/reporter.ts";
import { garbageCollector } from "../../system/v8-tuning.ts";
import type { Snapshot } from "./snapshot.ts";

/** A run this old is likely to be uploading, so one more may rotate beside it. */
const OVERTAKE_AFTER_MS = 2000;
/** Two runs take twice the memory, so a run that is not urgent starts beside another only after this long. */
const OVERTAKE_STUCK_AFTER_MS = 60_000;

/** With these variables, glibc gives freed buffers back at once, which saves a busy run a quarter of its own memory. */
const RETURN_FREED_MEMORY = { MALLOC_ARENA_MAX: "1", MALLOC_MMAP_THRESHOLD_: "65536" };

interface ChildRun {
  readonly child: ChildProcess;
  readonly startedMs: number;
  readonly ended: Promise<void>;
}

/** Each run is a process of its own, so that its memory is given back and its `su` changes no one else's user. */
export class Runs {
  readonly #args: readonly string[];
  readonly #reporter: Reporter;
  readonly #collectGarbage = garbageCollector();
  readonly #running = new Set<ChildRun>();

  /** `args` are flags of `cordwood run`. */
  constructor(args: readonly string[], reporter: Reporter) {
    this.#reporter = reporter;
    this.#args = args;
  }

  hasRoom(nowMs: number, isUrgent: boolean): boolean {
    const [first, second] = this.#running;
    return !first || (!second && nowMs - first.startedMs >= (isUrgent ? OVERTAKE_AFTER_MS : OVERTAKE_STUCK_AFTER_MS));
  }

  start(snapshot: Snapshot, nowMs: number, ...flags: string[]): ChildRun {
    const { NOTIFY_SOCKET: _, ...inherited } = process.env;
    // A logrotate config's scripts would pass those variables on to the servers that they restart.
    const env = snapshot.blocks.length === 0 ? { ...RETURN_FREED_MEMORY, ...inherited } : inherited;
    const args = [process.argv[1] ?? "", "run", "--from-watch", "--wait-for-state-lock", ...this.#args, ...flags];
    this.#collectGarbage();
    // In a group of its own, so that a terminal's Ctrl-C reaches only `watch`, which lets the run finish.
    const { child, ended } = startProgram(process.execPath, args, { stdio: ["pipe", 1, 2], env, detached: true });
    // A run that dies before it has read this is reported by how it ended.
    child.stdin?.on("error", () => undefined).end(JSON.stringify(snapshot));
    const run: ChildRun = {
      child,
      startedMs: nowMs,
      ended: ended.then(({ failure }) => {
        this.#running.delete(run);
        this.#collectGarbage();
        // With status 1, the run has already said what went wrong.
        if (failure && child.exitCode !== 1)
          this.#reporter.info(`error: a run did not finish (${failure}); the next resumes it`);
      }),
    };
    this.#running.add(run);
    return run;
  }

  /** Rotates and ships all that there is, however long that takes. False when some of it failed. */
  async last(snapshot: Snapshot): Promise<boolean> {
    const { child, ended } = this.start(snapshot, performance.now(), "--force", "--shutdown");
    await ended;
    return child.exitCode === 0;
  }

  /** Seals and ships what is ready, and rotates only what is due. */
  async flush(snapshot: Snapshot, graceMs: number): Promise<void> {
    this.start(snapshot, performance.now());
    await this.finish(graceMs);
  }

  /** Waits for the runs under way, and stops those that outlast `graceMs`. Stopping a run loses no line. */
  async finish(graceMs: number): Promise<void> {
    const timer = setTimeout(() => {
      for (const { child } of this.#running) child.kill();
    }, graceMs);
    await Promise.all([...this.#running].map((run) => run.ended));
    clearTimeout(timer);
  }
}
