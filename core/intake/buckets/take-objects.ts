/** Decides which listed objects are new and which of them belong together, a slice of the listing at a time. */

import { groupBy } from "../../base/group-by.ts";
import { objectUrl } from "../../storage/store/bucket-prefix.ts";
import type { ObjectInfo } from "../../storage/store/store.ts";
import { checkProtection } from "../checkpoint/batch.ts";
import type { LogPolicy } from "../policy/policy.ts";
import type { BucketJob } from "./job.ts";
import { dateInKey, dayOf, folderOf } from "./key-dates.ts";
import type { SourcePrefix } from "./listing.ts";
import { originOfObject } from "./origin.ts";
import { causeOf } from "./read-objects.ts";
import { receiptPlaceOf } from "./receipts.ts";
import { hidesText, isArchived, type LogObject, letListedTimesPass, takeLog, validReceipts } from "./take-log.ts";

/** A slice costs five listings, and a read for each page of receipts. */
const SLICE_OBJECTS = 5000;
const SLICE_PAGES = 200;

interface Slice {
  readonly objects: readonly ObjectInfo[];
  readonly isLast: boolean;
}

export async function* slicesOf(bucket: string, listing: AsyncIterable<ObjectInfo>): AsyncGenerator<Slice> {
  let slice: ObjectInfo[] = [];
  let pages = new Set<string>();
  for await (const object of listing) {
    const { page } = receiptPlaceOf(bucket, object.key);
    if (slice.length === SLICE_OBJECTS || (pages.size === SLICE_PAGES && !pages.has(page))) {
      yield { objects: slice, isLast: false };
      slice = [];
      pages = new Set();
    }
    slice.push(object);
    pages.add(page);
  }
  yield { objects: slice, isLast: true };
}

/** Finds an object's policy. An object that is left out, or has no valid policy, is reported and gives undefined. */
function admitObject(job: BucketJob, bucket: string, object: ObjectInfo): LogObject | undefined {
  const url = objectUrl(bucket, object.key);
  const excludedBy = job.excluding(url);
  if (excludedBy) return void job.onObject({ url, policy: undefined, outcome: "left out", excludedBy });
  const origin = originOfObject(bucket, object.key, job.chosen);
  try {
    const policy = origin && job.policyFor(origin);
    if (policy?.archive) return { object, url, policy, ...receiptPlaceOf(bucket, object.key) };
    job.onObject({ url, policy, outcome: "left out" });
  } catch (error) {
    job.failures.add(url, causeOf(error, url));
  }
  return undefined;
}

/** Objects are joined when they are of one day, and their policies differ only in the name of the source. */
function groupOf({ object, policy: { provenance, redact, encrypt } }: LogObject): string {
  const day = provenance.nameDate ?? dayOf(object.modifiedMs);
  return JSON.stringify([day, { ...provenance, source: undefined }, redact, encrypt]);
}

/** The policy of a group's archives. Their source is the deepest undated folder that holds all of the objects. */
function sharedPolicy(bucket: string, group: readonly [LogObject, ...LogObject[]]): LogPolicy {
  const [{ policy, object }] = group;
  let folder = folderOf(dateInKey(object.key)?.series ?? object.key);
  for (const other of group) while (!other.object.key.startsWith(folder)) folder = folderOf(folder.slice(0, -1));
  return { ...policy, provenance: { ...policy.provenance, source: objectUrl(bucket, folder) } };
}

/**
 * Checks that the group's policy can be applied. If it cannot, as with a mistaken recipient, this records a failure for
 * each of the group's objects and gives false. Other groups are still archived.
 */
function admitGroup(job: BucketJob, group: readonly [LogObject, ...LogObject[]]): boolean {
  try {
    checkProtection(group[0].policy, job.redactionKey);
    return true;
  } catch (error) {
    for (const { url } of group) job.failures.add(url, causeOf(error, url));
    return false;
  }
}

/** Archives the objects of a slice that are new or have changed. False when the time ran out first. */
export async function takeObjects(
  job: BucketJob,
  source: SourcePrefix,
  slice: readonly ObjectInfo[],
): Promise<boolean> {
  const logObjects = slice.flatMap((object) => admitObject(job, source.bucket, object) ?? []);
  const receipts = await validReceipts(job, logObjects);
  const byState = groupBy(logObjects, (item) => isArchived(receipts, item));
  for (const { url, policy } of byState.get(true) ?? []) job.onObject({ url, policy, outcome: "known" });
  const waiting = byState.get(false) ?? [];
  if (waiting.some(({ policy }) => hidesText(policy))) await letListedTimesPass();
  // The objects of a lost archive are put in an archive of their own, which can then replace the lost one.
  const lostKeyOf = ({ page, id }: LogObject): string => receipts[page]?.[id]?.lost?.key ?? "";
  for (const group of groupBy(waiting, (item) => groupOf(item) + lostKeyOf(item)).values()) {
    if (admitGroup(job, group) && !(await takeLog(job, source, sharedPolicy(source.bucket, group), group)))
      return false;
  }
  return true;
}
