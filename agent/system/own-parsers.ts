import type { Store } from "../../core/storage/store/store.ts";
import type { Context } from "./context.ts";

/** The store as this host's readers see it: with the parsers of its settings in the place of those on record. */
export async function withParsersOf({ settings: { parsers }, host }: Context, store: Store): Promise<Store> {
  return parsers ? (await import("../../core/storage/catalog/parsers.ts")).withOwnParsers(store, host, parsers) : store;
}
