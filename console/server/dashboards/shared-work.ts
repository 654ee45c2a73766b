/** Does a piece of work once for all who ask for it at about the same time, as a team that opens one dashboard does. */
import { once } from "node:events";
import type { RequestJob } from "../job.ts";

const MAX_RESULTS = 500;
/** For all kept results together, as JSON. */
const MAX_CHARACTERS = 8_000_000;

interface Shared<Result> {
  readonly result: Promise<Result>;
  /** The signal of the job that does the work. */
  readonly signal: AbortSignal;
  characters: number;
}

async function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  signal.throwIfAborted();
  const ended = new AbortController();
  const aborted = once(signal, "abort", { signal: ended.signal }).then(() => Promise.reject(signal.reason));
  return Promise.race([work, aborted]).finally(() => ended.abort());
}

export class SharedWork<Result> {
  readonly #keptMs: number;
  /** The oldest is first. */
  readonly #byKey = new Map<string, Shared<Result>>();

  /** A result is kept for `keptMs` after its work has ended. A failure is not kept. */
  constructor(keptMs: number) {
    this.#keptMs = keptMs;
  }

  /** Joins the work that another job of the same scope has done or is doing for an equal request, or else starts it. */
  async join(job: RequestJob, request: unknown, work: () => Promise<Result>): Promise<Result> {
    const shared = this.#byKey.get(keyOf(job, request));
    if (!shared) return this.run(job, request, work);
    try {
      return await unlessAborted(shared.result, job.signal);
    } catch (error) {
      if (job.signal.aborted || !shared.signal.aborted) throw error;
      // The other job's work ended only because that job's browser left, so this job starts the work again.
      return this.join(job, request, work);
    }
  }

  /** Does the work, and lets other jobs join. */
  run(job: RequestJob, request: unknown, work: () => Promise<Result>): Promise<Result> {
    const key = keyOf(job, request);
    const result: Promise<Result> = work()
      .then((value) => {
        // Work that was cut short may have taken its failed reads for an empty store.
        job.signal.throwIfAborted();
        shared.characters = JSON.stringify(value).length;
        if (shared.characters > MAX_CHARACTERS) this.#forget(key, result);
        this.#keepWithinLimits();
        this.#forgetLater(key, new WeakRef(result));
        return value;
      })
      .catch((error: unknown) => {
        this.#forget(key, result);
        throw error;
      });
    const shared: Shared<Result> = { result, signal: job.signal, characters: 0 };
    this.#byKey.delete(key);
    this.#byKey.set(key, shared);
    return result;
  }

  /** Drops a result, unless newer work has taken its key. */
  #forget(key: string, result: Promise<Result> | undefined): void {
    if (this.#byKey.get(key)?.result === result) this.#byKey.delete(key);
  }

  /** The timer must not keep a result in memory that the limits have pushed out. */
  #forgetLater(key: string, result: WeakRef<Promise<Result>>): void {
    setTimeout(() => this.#forget(key, result.deref()), this.#keptMs).unref();
  }

  #keepWithinLimits(): void {
    let total = [...this.#byKey.values()].reduce((sum, { characters }) => sum + characters, 0);
    for (const [key, { characters }] of this.#byKey) {
      if (total <= MAX_CHARACTERS && this.#byKey.size <= MAX_RESULTS) return;
      this.#byKey.delete(key);
      total -= characters;
    }
  }
}

const keyOf = ({ scope }: RequestJob, request: unknown): string => JSON.stringify([scope, request]);
