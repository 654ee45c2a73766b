/**
 * Shares the server among people. Each person can always have one request running, whatever the others do. Further
 * requests of theirs run while the server has room, and otherwise wait behind their own.
 */
import { Refusal } from "../refusal.ts";

const RUNNING_FOR_PERSON = 6;
const RUNNING_FOR_ALL = 24;
const WAITING_FOR_PERSON = 200;
const TAILS_FOR_PERSON = 10;

interface Requests {
  running: number;
  readonly waiting: Array<() => void>;
}

const tooMany = (what: string): Refusal =>
  new Refusal(429, `you have too many ${what}`, "Close some tabs, or wait for earlier requests to end.");

export class Turns {
  readonly #people = new Map<string, Requests>();
  readonly #tails = new Map<string, number>();
  #running = 0;

  async take<T>(person: string, signal: AbortSignal, work: () => T | Promise<T>): Promise<T> {
    const own = this.#people.get(person) ?? { running: 0, waiting: [] };
    if (own.waiting.length >= WAITING_FOR_PERSON) throw tooMany("requests waiting");
    this.#people.set(person, own);
    await new Promise<void>((start) => {
      own.waiting.push(start);
      this.#startWhatFits();
    });
    try {
      signal.throwIfAborted();
      return await work();
    } finally {
      own.running--;
      this.#running--;
      if (own.running + own.waiting.length === 0) this.#people.delete(person);
      this.#startWhatFits();
    }
  }

  /** A tail never ends, so it takes no turn. */
  async follow<T>(person: string, work: () => T | Promise<T>): Promise<T> {
    const add = (change: number): void => void this.#tails.set(person, (this.#tails.get(person) ?? 0) + change);
    if ((this.#tails.get(person) ?? 0) >= TAILS_FOR_PERSON) throw tooMany("live tails open");
    add(1);
    try {
      return await work();
    } finally {
      add(-1);
    }
  }

  /** Whoever has the fewest requests running goes first. */
  #startWhatFits(): void {
    for (;;) {
      const waiting = [...this.#people.values()].filter((own) => own.waiting.length > 0);
      const [next] = waiting.sort((a, b) => a.running - b.running);
      if (!next || next.running >= RUNNING_FOR_PERSON || (next.running > 0 && this.#running >= RUNNING_FOR_ALL)) return;
      next.running++;
      this.#running++;
      next.waiting.shift()?.();
    }
  }
}
