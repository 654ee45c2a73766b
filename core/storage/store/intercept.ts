import { mapStores, type Stores } from "./several.ts";
import type { Store } from "./store.ts";

type Intercept = (method: keyof Store, call: () => unknown, args: readonly unknown[]) => unknown;

/** Wraps a store so that every call of a method goes through `intercept`, which makes the real call with `call`. */
export function interceptCalls(store: Store, intercept: Intercept): Store {
  return new Proxy(store, {
    get(_, name: keyof Store): unknown {
      const member = store[name];
      if (typeof member !== "function") return member;
      return (...args: unknown[]): unknown => intercept(name, () => Reflect.apply(member, store, args), args);
    },
  });
}

export function interceptEach<S extends Stores>(stores: S, intercept: Intercept): S {
  return mapStores(stores, (store) => interceptCalls(store, intercept));
}

/** A store that starts no request once the signal has aborted. */
export function abortable<S extends Stores>(stores: S, signal: AbortSignal): S {
  return interceptEach(stores, (_, call) => {
    signal.throwIfAborted();
    return call();
  });
}
