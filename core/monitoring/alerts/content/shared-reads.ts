/** Lets the rules of one check share their reads: what one rule has fetched or listed, the next gets from memory. */
import { LIVE } from "../../../storage/archive/keys.ts";
import type { ByteRange, Store, StoredObject } from "../../../storage/store/store.ts";

const KEPT_BYTES = 128 << 20;

interface Fetched extends ByteRange {
  readonly stored: StoredObject;
}

/** Returns a function that gives the same items each time, and takes from `source` only those that are asked for. */
function replayable<T>(source: AsyncIterator<T>): () => AsyncGenerator<T> {
  const steps: Array<Promise<IteratorResult<T>>> = [];
  return async function* replay() {
    for (let at = 0; ; at++) {
      if (at === steps.length) steps.push(source.next());
      const step = await steps[at];
      if (!step || step.done) return;
      yield step.value;
    }
  };
}

/** The returned store does not see later changes, so use it for one check, and only to read lines. */
export function withSharedReads(store: Store): Store {
  const fetched = new Map<string, Fetched[]>();
  const listings = new Map<string, () => AsyncGenerator<unknown>>();
  let roomBytes = KEPT_BYTES;

  const get: Store["get"] = async (key, range) => {
    const { start, end } = range ?? { start: 0, end: Infinity };
    const known = fetched.get(key)?.find((each) => each.start <= start && end <= each.end);
    // A reader may free the buffer that it is given, so each gets a copy.
    if (known)
      return { ...known.stored, body: Buffer.from(known.stored.body.subarray(start - known.start, end - known.start)) };
    const stored = await store.get(key, range);
    // Upkeep has removed a live object since it was listed. The reader lists again, to find where its lines went.
    if (!stored && key.startsWith(LIVE)) listings.clear();
    if (!stored || stored.body.length > roomBytes) return stored;
    roomBytes -= stored.body.length;
    fetched.set(key, [...(fetched.get(key) ?? []), { start, end, stored }]);
    return { ...stored, body: Buffer.from(stored.body) };
  };
  const shared =
    (method: "list" | "folders") =>
    (prefix: string, from?: string): AsyncGenerator<unknown> => {
      const name = JSON.stringify([method, prefix, from]);
      // Archives must be listed after live objects, or a line could move from one to the other unseen.
      if (!listings.has(name) && prefix.startsWith(LIVE)) listings.clear();
      const replay = listings.get(name) ?? replayable<unknown>(store[method](prefix, from));
      listings.set(name, replay);
      return replay();
    };
  const replacements: Partial<Record<keyof Store, unknown>> = { get, list: shared("list"), folders: shared("folders") };
  return new Proxy(store, {
    get(_, name: keyof Store): unknown {
      const member = replacements[name] ?? store[name];
      return typeof member === "function" ? member.bind(store) : member;
    },
  });
}
