import { setTimeout as sleep } from "node:timers/promises";
import { DAY_MS } from "../../../base/units.ts";
import type { Filter } from "../../../storage/catalog/select.ts";
import { type Store, UnavailableError } from "../../../storage/store/store.ts";
import type { Reader } from "../unread.ts";
import { findArrivals, type NewLines } from "./follow.ts";

export interface PollOptions extends Pick<Reader, "identities" | "onWarning"> {
  readonly pollMs: number;
  readonly signal?: AbortSignal | undefined;
  /** Called when the store answers again, with the message of the warning about its outage. */
  onOutageOver?(message: string): void;
}

/** An archive that is no longer listed is remembered for this long, in case its disk was only unmounted for a while. */
const REMEMBER_MS = 7 * DAY_MS;

/** Throws UnavailableError if a store that had archives or live lines is not there any more. */
async function checkStillThere(store: Store, before: NewLines, after: NewLines): Promise<void> {
  const isEmpty = ({ seen, objects }: NewLines): boolean => seen.archives.length === 0 && objects.length === 0;
  if (!isEmpty(before) && isEmpty(after) && !(await store.exists()))
    throw new UnavailableError(`the archive ${store.location} is no longer there`);
}

/** Gives what has arrived since `first` after each pause, and goes on through an outage of the store. It never ends. */
export async function* pollArrivals(
  store: Store,
  filter: Filter,
  first: NewLines,
  { pollMs, signal, identities, onWarning, onOutageOver }: PollOptions,
): AsyncGenerator<NewLines> {
  const lastListedMs = new Map<string, number>();
  let outage: string | undefined;
  for (let last = first; ; ) {
    for (const hash of last.seen.archives) lastListedMs.set(hash, Date.now());
    for (const [hash, ms] of lastListedMs) if (Date.now() - ms > REMEMBER_MS) lastListedMs.delete(hash);
    await sleep(pollMs, undefined, { signal });
    try {
      const seen = { ...last.seen, archives: [...lastListedMs.keys()] };
      const next = await findArrivals(store, filter, seen, identities, last.objects);
      await checkStillThere(store, last, next);
      if (outage !== undefined) onOutageOver?.(outage);
      last = next;
      outage = undefined;
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      if (outage === undefined) onWarning?.(error.message, "Trying again until the archive answers.");
      outage ??= error.message;
      continue;
    }
    yield last;
  }
}
