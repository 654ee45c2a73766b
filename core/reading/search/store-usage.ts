import { interceptEach } from "../../storage/store/intercept.ts";
import type { Stores } from "../../storage/store/several.ts";
import type { Store } from "../../storage/store/store.ts";

export interface StoreUsage {
  /** Calls to the store. A listing counts once, however many pages it has. */
  requests: number;
  /** Bytes read from archives, indexes and catalog entries. */
  bytesRead: number;
}

/** Wraps a store so that its calls, and the bytes that `get` returns, are added to `usage`. */
export function withUsageCounted<S extends Stores>(stores: S, usage: StoreUsage): S {
  return interceptEach(stores, (method, call) => {
    usage.requests++;
    if (method !== "get") return call();
    return (call() as ReturnType<Store["get"]>).then((stored) => {
      usage.bytesRead += stored?.body.length ?? 0;
      return stored;
    });
  });
}
