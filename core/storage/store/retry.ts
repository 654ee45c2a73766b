/** Repeats failed requests and resumes broken downloads, for every store that is reached over a network. */
import { setTimeout as sleep } from "node:timers/promises";
import { StoreError } from "./store.ts";

/** How long a remote store waits for its server, and how often it tries. */
export interface RequestLimits {
  /** How long a connection may be silent. Default: 30 seconds. */
  readonly timeoutMs?: number | undefined;
  /** Tries for each request. Default: 5. */
  readonly attempts?: number | undefined;
}

/** What the failures of one protocol mean. */
export interface FailureRules {
  /** True if another attempt may succeed. */
  isTransient(error: unknown): boolean;
  /** The error to throw when no attempt follows. `action` completes "cannot ...". */
  explain(action: string, error: unknown): unknown;
}

/** An object's bytes from some position on. */
export interface Download {
  readonly chunks: AsyncIterable<Buffer>;
  /** The object's version, which differs once the object has been replaced. */
  readonly version: string;
  /** Frees the connection of a download that will not be read. */
  discard(): void;
}

export const DEFAULT_TIMEOUT_MS = 30_000;
const DEFAULT_ATTEMPTS = 5;
const FIRST_BACKOFF_MS = 200;
const LONGEST_BACKOFF_MS = 20_000;

export class Retrier {
  readonly #attempts: number;
  readonly #rules: FailureRules;

  constructor({ attempts = DEFAULT_ATTEMPTS }: RequestLimits, rules: FailureRules) {
    this.#attempts = attempts;
    this.#rules = rules;
  }

  /** Runs `work` until it succeeds or its failure is final. `action` completes "cannot ...". */
  async run<T>(action: string, work: () => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await work();
      } catch (error) {
        await this.#backOff(action, error, attempt);
      }
    }
  }

  /** Reads an object to its end. A download that breaks off is opened again at the same position. */
  async *download(action: string, open: (position: number) => Promise<Download>): AsyncGenerator<Buffer> {
    let position = 0;
    let startedVersion: string | undefined;
    for (let attempt = 1; ; attempt++) {
      const { chunks, version, discard } = await this.run(action, () => open(position));
      if (position > 0 && version !== startedVersion) {
        discard();
        throw new StoreError(`cannot ${action}: it changed while it was read`);
      }
      startedVersion = version;
      try {
        for await (const chunk of chunks) {
          position += chunk.length;
          attempt = 1;
          yield chunk;
        }
        return;
      } catch (error) {
        await this.#backOff(action, error, attempt);
      }
    }
  }

  /** Throws when no attempt should follow, and otherwise waits. The wait doubles with each attempt, and is jittered. */
  async #backOff(action: string, error: unknown, attempt: number): Promise<void> {
    if (attempt >= this.#attempts || !this.#rules.isTransient(error)) throw this.#rules.explain(action, error);
    const ceilingMs = Math.min(FIRST_BACKOFF_MS * 2 ** (attempt - 1), LONGEST_BACKOFF_MS);
    await sleep(ceilingMs * (0.5 + Math.random() / 2));
  }
}
