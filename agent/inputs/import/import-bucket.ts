/** `import s3://BUCKET/PREFIX`. It shares its receipts with `sources.s3`, so neither takes what the other has taken. */

import { CordwoodError } from "../../../core/base/errors.ts";
import { plural } from "../../../core/base/units.ts";
import { type BucketJob, type ObjectOutcome, openPrefix } from "../../../core/intake/buckets/job.ts";
import { listAll, type SourcePrefix } from "../../../core/intake/buckets/listing.ts";
import { slicesOf, takeObjects } from "../../../core/intake/buckets/take-objects.ts";
import type { OriginChoices } from "../../../core/intake/policy/origin.ts";
import { objectUrl, parseBucketPrefix } from "../../../core/storage/store/bucket-prefix.ts";
import { type ObjectInfo, StoreError, UnavailableError } from "../../../core/storage/store/store.ts";
import { isGoneFrom } from "../../seal/archive-presence.ts";
import { checkArchiveIsMounted } from "../../spool/destinations/find-store.ts";
import type { Context } from "../../system/context.ts";
import { bucketJobOf } from "../buckets/bucket-job.ts";
import type { ImportResult } from "./import.ts";
import type { ImportedFile } from "./import-file.ts";

const RIGHTS_ADVICE =
  "Importing a bucket adds archives, and reads and writes state/s3/. Use a maintainer's keys, or the stack's host and operator policies together.";

/**
 * An address with no slash at its end may name one object. That object sorts before every other key that starts with
 * its key.
 */
async function objectNamedBy(job: BucketJob, url: string): Promise<[SourcePrefix, ObjectInfo] | undefined> {
  if (!/^s3:\/\/[^/]+\/.*[^/*]$/is.test(url)) return undefined;
  const source = await openPrefix(job, parseBucketPrefix(`${url}*`));
  for await (const object of listAll(source)) return object.key === source.prefix ? [source, object] : undefined;
  return undefined;
}

/**
 * Gives a function that tells whether an archive is lost, and that asks the store once for each archive. With
 * credentials that may not read archives, the receipts are trusted.
 */
function lossFinder({ openStore, reporter }: Context): (key: string) => Promise<boolean> {
  const answers = new Map<string, boolean>();
  let mayRead = true;
  const ask = async (key: string): Promise<boolean> => {
    try {
      const isLost = await isGoneFrom(await openStore(), key);
      if (isLost) reporter.info(`${key} is lost from the archive, so its objects are taken again.`);
      return isLost;
    } catch (error) {
      if (!(error instanceof StoreError) || error instanceof UnavailableError) throw error;
      mayRead = false;
      reporter.warn(
        `cannot check that the archives of known objects still exist: ${error.message}`,
        "To replace a lost archive, import with keys that may read archives/ and state/expired/.",
      );
      return false;
    }
  };
  return async (key) => {
    if (mayRead && !answers.has(key)) answers.set(key, await ask(key));
    return answers.get(key) === true;
  };
}

async function takeAll({ reporter }: Context, job: BucketJob, url: string): Promise<void> {
  const take = (source: SourcePrefix, objects: readonly ObjectInfo[]): Promise<boolean> =>
    takeObjects(job, source, objects).catch((cause: unknown) => {
      const isRefused = cause instanceof StoreError && !(cause instanceof UnavailableError);
      throw isRefused ? new StoreError(cause.message, { advice: RIGHTS_ADVICE, cause }) : cause;
    });
  const folder = await openPrefix(job, parseBucketPrefix(url));
  let count = 0;
  for await (const { objects } of slicesOf(folder.bucket, listAll(folder))) {
    count += objects.length;
    await take(folder, objects);
  }
  const archives = folder.otherArchives.found.map((prefix) => objectUrl(folder.bucket, prefix)).join(", ");
  const advice = "To search a Cordwood archive beside this one, name each with --archive.";
  if (archives && count === 0)
    throw new CordwoodError(`${url} has only Cordwood's own objects, in ${archives}`, { advice });
  if (archives) reporter.warn(`not importing Cordwood's own objects in ${archives}`, advice);
  if (count > 0) return;
  const [source, object] = (await objectNamedBy(job, url)) ?? [];
  if (source && object) return void (await take(source, [object]));
  throw new CordwoodError(`the bucket has no object under ${url}`, {
    advice: "Check the address. It names a folder or one object; end it with * for the keys that start alike.",
  });
}

export async function importBucket(context: Context, url: string, chosen: OriginChoices): Promise<ImportResult> {
  const { reporter } = context;
  const rows = new Map<string, ImportedFile>();
  const leftOut = new Map<string, { count: number; advice: string }>();
  const leaveOut = (why: string, advice: string): void => {
    leftOut.set(why, { count: (leftOut.get(why)?.count ?? 0) + 1, advice });
  };
  let noLogCount = 0;
  const onObject = ({
    url: path,
    policy,
    outcome,
    excludedBy,
    key,
    bytes = 0,
    storedBytes = 0,
  }: ObjectOutcome): void => {
    if (excludedBy)
      return void leaveOut(
        `${excludedBy} in the settings leaves them out`,
        "To archive them all the same, take their pattern out of that setting.",
      );
    if (!policy) return void noLogCount++;
    if (outcome === "left out") {
      const advice = "To archive them all the same, add a later rule with their address and archive: true.";
      return void leaveOut(`${policy.reasons.archive[0]?.rule.name} in the settings has archive: false`, advice);
    }
    const { host, stream } = policy.provenance;
    const earlier = rows.get(path);
    rows.set(path, {
      path,
      host,
      stream,
      outcome: earlier?.outcome ?? outcome,
      keys: [...(earlier?.keys ?? []), ...(key ? [key] : [])],
      bytes: bytes + (earlier?.bytes ?? 0),
      storedBytes: storedBytes + (earlier?.storedBytes ?? 0),
    });
  };
  checkArchiveIsMounted(context);
  const job = await bucketJobOf(context, { deadlineMs: Infinity, chosen, onObject, isLost: lossFinder(context) });
  const errors: unknown[] = [];
  const progress = (): string => `Importing: ${plural(rows.size, "object")} so far`;
  await reporter.withStatus(progress, () => takeAll(context, job, url)).catch((error: unknown) => errors.push(error));
  errors.unshift(...job.failures.all.map(({ error }) => error));
  for (const error of errors) reporter.error(error);
  for (const [why, { count, advice }] of leftOut)
    reporter.warn(`not importing ${plural(count, "object")}: ${why}`, advice);
  if (noLogCount > 0 && (rows.size === 0 || reporter.isInteractive()))
    reporter.info(`Left out ${plural(noLogCount, "object")}: digests and test files are no logs.`);
  const files = [...rows.values()];
  return { files, shippedKeys: [...new Set(files.flatMap(({ keys }) => keys))], ok: errors.length === 0 };
}
