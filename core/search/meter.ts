import type { Store } from "../store/store.ts";

export interface Meter {
  /** Calls to the store. A listing counts once, however many pages it has. */
  requests: number;
  /** Of archives, indexes and catalog entries. */
  bytesRead: number;
}

/** The same store, with its calls and what `get` returns counted. */
export function metered(store: Store, meter: Meter): Store {
  return new Proxy(store, {
    get(_, name: keyof Store): unknown {
      const member = store[name];
      if (typeof member !== "function") return member;
      return (...args: unknown[]): unknown => {
        meter.requests++;
        if (name !== "get") return Reflect.apply(member, store, args);
        return store.get(...(args as Parameters<Store["get"]>)).then((stored) => {
          meter.bytesRead += stored?.body.length ?? 0;
          return stored;
        });
      };
    },
  });
}
