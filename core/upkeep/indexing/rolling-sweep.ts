/** Indexes a store of any size within a deadline: recent archives first, then the others from a saved cursor on. */
import * as z from "zod/mini";
import { DAY_MS } from "../../base/units.ts";
import { type DocumentKind, encodeDocument, readDocument } from "../../storage/store/documents.ts";
import type { Store } from "../../storage/store/store.ts";
import { type SweepOptions, type SweepResult, sweep } from "./sweep.ts";

const RECENT_MS = 2 * DAY_MS;
const CURSOR_KEY = "state/sweep.json";
const CURSOR: DocumentKind<{ after: string }> = {
  version: 1,
  schema: z.object({ after: z.string() }),
  repair: "Remove it. The next sweep then starts from the first archive.",
};

export async function rollingSweep(
  store: Store,
  options: Pick<SweepOptions, "onIndexed" | "now" | "identities"> & { readonly deadlineMs: number },
): Promise<SweepResult> {
  const { now = Date.now } = options;
  // An archive that lost its catalog entry may have been corrected with `redate`.
  const shared = { ...options, withCorrections: true };
  const recent = await sweep(store, { ...shared, sinceMs: now() - RECENT_MS });
  if (!recent.isComplete) return { ...recent, after: undefined };
  const startAfter = (await readDocument(store, CURSOR, CURSOR_KEY))?.after ?? "";
  const { after = "", ...rest } = await sweep(store, { ...shared, startAfter });
  if (after !== startAfter) await store.put(CURSOR_KEY, encodeDocument(CURSOR, { after }));
  const failures = new Map([...recent.failures, ...rest.failures].map((failure) => [failure.key, failure]));
  return { ...rest, indexed: recent.indexed + rest.indexed, failures: [...failures.values()] };
}
