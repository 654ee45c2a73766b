/** Walks a listing of any length over several calls. Between calls, a job keeps only the key that its walk reached. */
import pMap from "p-map";
import { keyOf } from "./key-cursor.ts";

const CHECKPOINT_EVERY = 2000;

export interface Walk<Item> {
  /** The key that the last call returned. Empty or undefined starts from the beginning. */
  readonly after?: string | undefined;
  /** The items after a key, in the same order on every call. */
  list(after: string): AsyncGenerator<Item> | Generator<Item>;
  /** Returning false puts the item off: the walk stops, and the next call starts with that item. */
  visit(item: Item): unknown;
  /** Asked before each item but the first, so that every call makes progress. */
  mayGoOn?(): boolean;
  readonly concurrency?: number;
  /** Called now and then with a key to resume after, while no visit is under way. */
  checkpoint?(after: string): Promise<void>;
}

/** Returns the key up to which every item has been visited, or undefined once the listing has ended. */
export async function walk<Item extends string | { readonly key: string }>(
  job: Walk<Item>,
): Promise<string | undefined> {
  const { after = "", concurrency = 1 } = job;
  const items = job.list(after);
  let reached = after;
  let isStopped = false;
  let hasEnded = false;
  async function* untilCheckpoint(): AsyncGenerator<[item: Item, keyBefore: string]> {
    for (let count = 0; count < CHECKPOINT_EVERY && !isStopped; count++) {
      const { done, value } = await items.next();
      hasEnded = done === true;
      if (done) return;
      yield [value, reached];
      reached = keyOf(value);
      isStopped ||= job.mayGoOn?.() === false;
    }
  }
  const visit = async ([item, keyBefore]: [Item, string]): Promise<string[]> => {
    if ((await job.visit(item)) !== false) return [];
    isStopped = true;
    return [keyBefore];
  };
  for (;;) {
    const [beforePutOff] = (await pMap(untilCheckpoint(), visit, { concurrency })).flat();
    if (isStopped || hasEnded) return beforePutOff ?? (hasEnded ? undefined : reached);
    await job.checkpoint?.(reached);
  }
}
