/**
 * Keeps up with `sources.s3`. Each run lists the last few days, where nearly every new object is. It also sweeps one
 * slice of the older keys, so an object that comes very late, or is replaced, is found when the sweep next passes it.
 */
import * as z from "zod/mini";
import { CordwoodError } from "../../base/errors.ts";
import { DAY_MS, HOUR_MS } from "../../base/units.ts";
import type { BucketSource } from "../../settings/sources.ts";
import { keySegment } from "../../storage/archive/keys.ts";
import { type BucketPrefix, formatBucketPrefix } from "../../storage/store/bucket-prefix.ts";
import { type DocumentKind, encodeDocument, readDocument } from "../../storage/store/documents.ts";
import type { ObjectInfo, Store } from "../../storage/store/store.ts";
import { type BucketJob, type ObjectOutcome, openPrefix } from "./job.ts";
import { dayOf } from "./key-dates.ts";
import { BUCKET_STATE } from "./keys.ts";
import { isFromDayOn, listAll, listFromDay } from "./listing.ts";
import { slicesOf, takeObjects } from "./take-objects.ts";

/** CloudFront may deliver a day late, and a shipper may date its keys in any zone. */
const RECENT_MS = 2 * DAY_MS;

/** A source's progress. It only saves work: the receipts decide what is archived. */
const progressSchema = z.object({
  keeper: z.enum(["stack", "maintain"]),
  savedMs: z.int(),
  /** The start of the last run that got through the recent days. */
  listedMs: z.int(),
  /** The key after which the sweep goes on. */
  sweptTo: z.string(),
  /** True once the sweep has passed every key. Until then it does not stop at a slice that has nothing new. */
  hasSweptAll: z.boolean(),
});
type SourceProgress = z.output<typeof progressSchema>;

const PROGRESS: DocumentKind<SourceProgress> = {
  version: 1,
  schema: progressSchema,
  repair: "Delete it. The next runs then list the whole source again, and archive nothing twice.",
};

const progressKey = (url: BucketPrefix): string => `${BUCKET_STATE}sources/${keySegment(formatBucketPrefix(url))}.json`;

export const readProgress = (store: Store, url: BucketPrefix): Promise<SourceProgress | undefined> =>
  readDocument(store, PROGRESS, progressKey(url));

export const isKeptByStack = (progress: SourceProgress | undefined): boolean =>
  progress?.keeper === "stack" && Date.now() - progress.savedMs < HOUR_MS;

/** False when the time ran out first. */
async function followSource(
  outer: BucketJob,
  settings: BucketSource,
  keeper: SourceProgress["keeper"],
): Promise<boolean> {
  const { store, deadlineMs } = outer;
  const startedMs = Date.now();
  const source = await openPrefix(outer, settings.url);
  const saved = await readProgress(store, source);
  if (keeper !== "stack" && isKeptByStack(saved)) return true;
  const progress = { listedMs: startedMs, sweptTo: "", hasSweptAll: false, ...saved, keeper };
  let importedCount = 0;
  const onObject = (outcome: ObjectOutcome): void => {
    if (outcome.outcome === "imported") importedCount++;
    outer.onObject(outcome);
  };
  const take = async (objects: readonly ObjectInfo[]): Promise<boolean> =>
    Date.now() < deadlineMs && takeObjects({ ...outer, onObject }, source, objects);
  const firstRecentDay = dayOf(Math.min(progress.listedMs, startedMs) - RECENT_MS);

  const takeRecent = async (): Promise<boolean> => {
    for await (const { objects } of slicesOf(source.bucket, listFromDay(source, firstRecentDay)))
      if (!(await take(objects))) return false;
    progress.listedMs = startedMs;
    return true;
  };
  const sweep = async (): Promise<boolean> => {
    for await (const { objects, isLast } of slicesOf(source.bucket, listAll(source, progress.sweptTo))) {
      const countBefore = importedCount;
      if (!(await take(objects.filter((object) => !isFromDayOn(source, object, firstRecentDay))))) return false;
      progress.sweptTo = isLast ? "" : (objects.at(-1)?.key ?? "");
      progress.hasSweptAll ||= isLast;
      if (progress.hasSweptAll && importedCount === countBefore) break;
    }
    return true;
  };
  const isDone = (await takeRecent()) && (await sweep());
  await store.put(progressKey(source), encodeDocument(PROGRESS, { ...progress, savedMs: Date.now() }));
  return isDone;
}

/** A source that fails does not stop the others. Returns the sources that have more than there was time for. */
export async function followSources(
  job: BucketJob,
  sources: readonly BucketSource[],
  keeper: SourceProgress["keeper"],
): Promise<string[]> {
  const unfinished: string[] = [];
  for (const [at, source] of sources.entries()) {
    const url = formatBucketPrefix(source.url);
    // Each source gets an equal share of the time that is left, so that one with years to catch up on starves no other.
    const deadlineMs = Date.now() + (job.deadlineMs - Date.now()) / (sources.length - at);
    try {
      if (!(await followSource({ ...job, deadlineMs }, source, keeper))) unfinished.push(url);
    } catch (error) {
      if (!(error instanceof CordwoodError)) throw error;
      job.failures.add(url, error);
    }
  }
  return unfinished;
}
