/** A reader may ask several stores one question. Each is read by itself, as two stores can have the same key. */
import type { Store } from "./store.ts";

/** A list means that the user named several stores, even if only one of them could be opened. */
export type Stores = Store | readonly [Store, ...Store[]];

export function areSeveral(stores: Stores): stores is readonly [Store, ...Store[]] {
  return Array.isArray(stores);
}

export const storesOf = (stores: Stores): readonly [Store, ...Store[]] => (areSeveral(stores) ? stores : [stores]);

export function mapStores<S extends Stores>(stores: S, wrap: (store: Store) => Store): S {
  return (areSeveral(stores) ? stores.map(wrap) : wrap(stores)) as S;
}

/** The store with this location, or else the first. */
export function storeAt(stores: Stores, location: string | undefined): Store {
  return areSeveral(stores) ? (stores.find((store) => store.location === location) ?? stores[0]) : stores;
}

/** Asks all stores at once, and joins their answers in the order of the stores. */
export async function fromEachStore<T>(stores: Stores, ask: (store: Store) => Promise<readonly T[]>): Promise<T[]> {
  return (await Promise.all(storesOf(stores).map((store) => ask(store)))).flat();
}
