/** A hold stops matching archives from moving or expiring, including archives that arrive after it was placed. */
import { randomBytes } from "node:crypto";
import * as z from "zod/mini";
import type { Manifest } from "../../storage/archive/format.ts";
import type { CatalogEntry } from "../../storage/catalog/entry.ts";
import { nameFilter } from "../../storage/catalog/names.ts";
import { mayOverlap, readSpan, spanOfEntry, type TimeSpan } from "../../storage/catalog/time-span.ts";
import { type DocumentKind, readDocument, updateDocument } from "../../storage/store/documents.ts";
import type { Store } from "../../storage/store/store.ts";

export const HOLDS_KEY = "state/holds.json";

const holdSchema = z.object({
  id: z.string().check(z.regex(/^[0-9a-f]+$/)),
  reason: z.string(),
  streams: z.optional(z.readonly(z.array(z.string()))),
  hosts: z.optional(z.readonly(z.array(z.string()))),
  sinceMs: z.optional(z.number()),
  untilMs: z.optional(z.number()),
  placedAt: z.string(),
});

export type Hold = z.output<typeof holdSchema>;

export const HOLDS: DocumentKind<{ holds: Hold[] }> = {
  version: 1,
  schema: z.object({ holds: z.array(holdSchema) }),
  repair:
    "Nothing moves or expires until that file is repaired. Put back an older version, or remove the file and add the holds again.",
};

export async function readHolds(store: Store): Promise<Hold[]> {
  return (await readDocument(store, HOLDS, HOLDS_KEY))?.holds ?? [];
}

/** If an identical hold exists, returns that hold, so an interrupted `hold add` can be repeated. */
export async function saveHold(store: Store, wanted: Omit<Hold, "id">): Promise<Hold> {
  const identity = ({ reason, streams, hosts, sinceMs, untilMs }: typeof wanted): string =>
    JSON.stringify([reason, streams, hosts, sinceMs, untilMs]);
  const isSame = (hold: Hold): boolean => identity(hold) === identity(wanted);
  const fresh = { id: randomBytes(4).toString("hex"), ...wanted };
  const saved = await updateDocument(store, HOLDS, HOLDS_KEY, (current) =>
    current?.holds.some(isSame) ? undefined : { holds: [...(current?.holds ?? []), fresh] },
  );
  return saved?.holds.find(isSame) ?? fresh;
}

/** Removes holds. The next retention run applies the policy to their archives again. */
export async function releaseHolds(store: Store, ids: readonly string[]): Promise<void> {
  await updateDocument(store, HOLDS, HOLDS_KEY, (current) => {
    return current && { holds: current.holds.filter(({ id }) => !ids.includes(id)) };
  });
}

/** The spans by which holds judge an archive. An archive that was held stays held when it is dated again. */
export function heldSpansOf(entry: CatalogEntry): TimeSpan[] {
  const former = (entry.formerTimes ?? []).map(({ from, to }) => readSpan(Date.parse(from), Date.parse(to)));
  return [spanOfEntry(entry), ...former];
}

/** Finds a hold that covers an archive. One line that may be in the hold's time range holds the whole archive. */
export function holdOn(
  holds: readonly Hold[],
  spans: readonly TimeSpan[],
  { stream, host }: Pick<Manifest, "stream" | "host">,
): Hold | undefined {
  return holds.find(
    (hold) =>
      spans.some((span) => mayOverlap(hold, span)) &&
      nameFilter(hold.streams).matches(stream) &&
      nameFilter(hold.hosts).matches(host),
  );
}
