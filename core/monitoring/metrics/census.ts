/** Counts what the store holds, by tier and by day, from a listing that may take several calls to finish. */
import * as z from "zod/mini";
import { DAY_MS } from "../../base/units.ts";
import { ARCHIVES, parseArchiveKey } from "../../storage/archive/keys.ts";
import { dayOf } from "../../storage/catalog/time-range.ts";
import { walk } from "../../storage/catalog/walk.ts";
import { type DocumentKind, encodeDocument, readDocument } from "../../storage/store/documents.ts";
import type { Store } from "../../storage/store/store.ts";
import { CENSUS_KEY } from "../alerts/keys.ts";

export const CENSUS_DAYS = 14;

const countSchema = z.object({
  startedMs: z.number(),
  archives: z.number(),
  /** Stored bytes by tier, and by the day of the last write. */
  tiers: z.record(z.string(), z.number()),
  days: z.record(z.string(), z.number()),
  /** The last key counted. Absent once the count is complete. */
  after: z.optional(z.string()),
});

export type Count = z.output<typeof countSchema>;

const CENSUS: DocumentKind<{ done?: Count | undefined; underWay?: Count | undefined }> = {
  version: 1,
  schema: z.object({ done: z.optional(countSchema), underWay: z.optional(countSchema) }),
  repair: "Remove that file. The watchdog then counts again.",
};

export async function countArchives(store: Store, resumed?: Count, deadlineMs = Infinity): Promise<Count> {
  const { after, ...count }: Count = resumed ?? { startedMs: Date.now(), archives: 0, tiers: {}, days: {} };
  const firstDay = dayOf(count.startedMs - (CENSUS_DAYS - 1) * DAY_MS);
  const lastDay = dayOf(count.startedMs);
  const reached = await walk({
    after,
    list: (from) => store.list(ARCHIVES, from),
    visit({ key, tier, sizeBytes }) {
      const day = parseArchiveKey(key)?.day ?? "";
      count.archives += 1;
      count.tiers[tier] = (count.tiers[tier] ?? 0) + sizeBytes;
      if (day >= firstDay && day <= lastDay) count.days[day] = (count.days[day] ?? 0) + sizeBytes;
    },
    mayGoOn: () => Date.now() < deadlineMs,
  });
  return reached === undefined ? count : { ...count, after: reached };
}

/** The watchdog function's last complete count. Undefined for a store without a stack. */
export async function lastCount(store: Store): Promise<Count | undefined> {
  return (await readDocument(store, CENSUS, CENSUS_KEY))?.done;
}

/** Continues today's count until the deadline, and returns the last complete count. */
export async function advanceCensus(store: Store, deadlineMs: number): Promise<Count | undefined> {
  const { done, underWay } = (await readDocument(store, CENSUS, CENSUS_KEY)) ?? {};
  if (!underWay && done && dayOf(done.startedMs) === dayOf(Date.now())) return done;
  const count = await countArchives(store, underWay, deadlineMs);
  const next = count.after === undefined ? { done: count } : { done, underWay: count };
  await store.put(CENSUS_KEY, encodeDocument(CENSUS, next));
  return next.done;
}
