/**
 * Conditional writes for a server that does not enforce them. A writer adds a claim under a folder for the key, and
 * then lists that folder. It holds the lock only if its claim is the only one there. Of two writers, at least one sees
 * the other's claim, provided that a listing shows every finished write.
 */
import { createHash, randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { MINUTE_MS } from "../../base/units.ts";
import { type ObjectInfo, type Store, StoreError } from "./store.ts";

const LOCKS = "state/locks/";
/** A claim this old, by the server's clock, belongs to a writer that died. */
const ABANDONED_MS = 2 * MINUTE_MS;
/** A writer starts no write later than this after making its claim, so the write ends before the claim is abandoned. */
const USABLE_MS = ABANDONED_MS / 4;
const LONGEST_WAIT_MS = ABANDONED_MS + MINUTE_MS;
const LONGEST_PAUSE_MS = 2000;

/** Removes the abandoned claims from `folder`. Gives true if `claim` is then the only one there, and so holds the lock. */
async function contendForLock(store: Store, folder: string, claim: string): Promise<boolean> {
  const claims: ObjectInfo[] = [];
  for await (const object of store.list(folder)) claims.push(object);
  const own = claims.find(({ key }) => key === claim);
  if (!own) return false;
  const abandoned = claims.filter(({ modifiedMs }) => own.modifiedMs - modifiedMs > ABANDONED_MS);
  for (const { key } of abandoned) await store.delete(key);
  return claims.length - abandoned.length === 1;
}

/** Runs `work` while no other writer holds the lock on `key`. `work` must call `checkHeld` just before each write. */
export async function withKeyLock<T>(
  store: Store,
  key: string,
  work: (checkHeld: () => void) => Promise<T>,
): Promise<T> {
  const folder = `${LOCKS}${createHash("sha256").update(key).digest("hex").slice(0, 32)}/`;
  const failure = (cause: string): StoreError =>
    new StoreError(`cannot write ${store.location}/${key}: ${cause}`, { advice: "Try again." });
  const deadlineMs = performance.now() + LONGEST_WAIT_MS;
  for (let round = 1; performance.now() < deadlineMs; round++) {
    const claim = folder + randomUUID();
    const claimedMs = performance.now();
    const checkHeld = (): void => {
      if (performance.now() - claimedMs > USABLE_MS)
        throw failure("the server was so slow that the key's lock ran out");
    };
    await store.put(claim, Buffer.alloc(0));
    try {
      if (await contendForLock(store, folder, claim)) return await work(checkHeld);
    } finally {
      await store.delete(claim);
    }
    await sleep(Math.random() * Math.min(20 * 2 ** round, LONGEST_PAUSE_MS));
  }
  throw failure(`other writers keep its lock, ${folder}`);
}
