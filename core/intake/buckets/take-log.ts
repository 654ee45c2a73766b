/** Joins objects that share a policy into archives. The bucket's checkpoint decides between runs that overlap. */
import { setTimeout as sleep } from "node:timers/promises";
import type { ObjectInfo } from "../../storage/store/store.ts";
import { Batch } from "../checkpoint/batch.ts";
import { type CheckpointPlace, commitCheckpoint, newCheckpoint, openCheckpoint } from "../checkpoint/checkpoint.ts";
import type { LogPolicy } from "../policy/policy.ts";
import { withoutByteOrderMark } from "./encodings.ts";
import type { BucketJob } from "./job.ts";
import type { SourcePrefix } from "./listing.ts";
import { causeOf, type OpenText, withTexts } from "./read-objects.ts";
import {
  type BucketCheckpoint,
  bucketCheckpointPlace,
  fileReceipts,
  type HeldIn,
  logNameOf,
  type ObjectReceipt,
  type ReceiptPlace,
  type Receipts,
  readChain,
  readReceipts,
  tagByContent,
  tagByTime,
} from "./receipts.ts";
import { newSlices, type ObjectSlice, sizeOf } from "./slices.ts";

const BATCH_BYTES = 48 << 20;
/** S3 gives an object's time only to the second. */
const TIME_STEP_MS = 1000;

export interface LogObject extends ReceiptPlace {
  readonly object: ObjectInfo;
  readonly url: string;
  readonly policy: LogPolicy;
}

/**
 * Both kinds of tag are accepted, so that turning redaction or encryption on or off does not archive an object again.
 */
export function isArchived(receipts: Receipts, { page, id, object }: LogObject): boolean {
  const tag = receipts[page]?.[id]?.tag;
  return tag === tagByTime(object) || tag === tagByContent(object);
}

/** A receipt that names a lost archive counts as if nothing of its object were archived, and has that archive as `lost`. */
type ValidReceipt = ObjectReceipt & { readonly lost?: HeldIn };
type ValidReceipts = Record<string, Record<string, ValidReceipt>>;

export async function validReceipts(
  { store, isLost }: BucketJob,
  objects: readonly LogObject[],
): Promise<ValidReceipts> {
  const receipts = await readReceipts(store, objects);
  if (!isLost) return receipts;
  for (const { page, id } of objects) {
    const { turn = 0, archives = [] } = receipts[page]?.[id] ?? {};
    for (const lost of archives)
      if (await isLost(lost.key)) Object.assign(receipts[page] ?? {}, { [id]: { turn, archives: [], lost } });
  }
  return receipts;
}

export const hidesText = ({ redact, encrypt }: LogPolicy): boolean => redact.length + encrypt.length > 0;

/**
 * An object that is known only by its time could be replaced within the same second, unnoticed. So it is read only
 * once that second has passed, which this waits for without comparing clocks.
 */
export const letListedTimesPass = (): Promise<void> => sleep(TIME_STEP_MS);

/** Writes one stream's archives for as long as no other run archives objects of the same bucket. */
class StreamArchiveWriter {
  /**
   * True once another run has archived objects of the bucket. What this run knows of the receipts is then out of date.
   */
  isOvertaken = false;
  readonly #job: BucketJob;
  readonly #policy: LogPolicy;
  readonly #place: CheckpointPlace<BucketCheckpoint>;
  readonly #finished: Set<LogObject>;
  #checkpoint: BucketCheckpoint;
  #batch: Batch;
  #added: Array<{ item: LogObject; receipt: ObjectReceipt; slice: ObjectSlice; lost: HeldIn | undefined }> = [];

  private constructor(
    job: BucketJob,
    policy: LogPolicy,
    place: CheckpointPlace<BucketCheckpoint>,
    checkpoint: BucketCheckpoint,
    finished: Set<LogObject>,
  ) {
    this.#job = job;
    this.#policy = policy;
    this.#place = place;
    this.#checkpoint = checkpoint;
    this.#finished = finished;
    this.#batch = new Batch(policy, job.redactionKey);
  }

  static async open(
    job: BucketJob,
    bucket: string,
    policy: LogPolicy,
    finished: Set<LogObject>,
  ): Promise<StreamArchiveWriter> {
    const place = bucketCheckpointPlace(job.store, bucket);
    const log = logNameOf(policy.provenance);
    const fresh = newCheckpoint();
    const { serial } = await openCheckpoint(place, fresh);
    const chain = (await readChain(job.store, bucket, log)) ?? fresh.chain;
    return new StreamArchiveWriter(job, policy, place, { serial, log, chain }, finished);
  }

  get isFull(): boolean {
    return this.#batch.bytes >= BATCH_BYTES;
  }

  /** The text is redacted before it is cut, so a receipt's checksum says no more than the archive does. */
  slicesOf(open: OpenText, earlier: ObjectReceipt | undefined): AsyncGenerator<ObjectSlice> {
    return newSlices(() => this.#batch.redacted(open()), earlier?.upTo, this.#policy.encoding);
  }

  /** Returns the object's next receipt. `commit` adds the new archive to it. */
  add(item: LogObject, slice: ObjectSlice, earlier: ValidReceipt | undefined): ObjectReceipt {
    const { chunks, upTo, isFirst, isLast } = slice;
    const isJoined = isFirst && this.#batch.bytes > 0;
    this.#batch.addRedactedLines(
      item.object.modifiedMs,
      isJoined ? withoutByteOrderMark(chunks, this.#policy.encoding) : chunks,
    );
    const receipt = {
      turn: (earlier?.turn ?? 0) + Number(chunks.length > 0),
      tag: isLast ? (hidesText(this.#policy) ? tagByTime : tagByContent)(item.object) : undefined,
      // With encryption, a checksum is kept only before the last slice. That much text is far too large to be guessed.
      upTo: isLast && this.#policy.encrypt.length > 0 ? undefined : upTo,
      archives: isFirst ? [] : [...(earlier?.archives ?? [])],
    };
    this.#added.push({ item, receipt, slice, lost: earlier?.lost });
    return receipt;
  }

  async commit(): Promise<void> {
    const added = this.#added.splice(0);
    const batch = this.#batch;
    const receipts = {} as Receipts;
    this.#batch = new Batch(this.#policy, this.#job.redactionKey);
    // If some of a lost archive's objects are gone or have changed, readers must go on reporting its loss.
    const lost = added[0]?.lost;
    const isReplacement = lost?.bytes === batch.bytes && added.every((each) => each.lost?.key === lost.key);
    const next = await batch.sealInto(this.#checkpoint, isReplacement ? lost.key : undefined);
    const { pending, chain } = next;
    for (const { item, receipt, slice } of added) {
      if (pending && slice.chunks.length > 0) receipt.archives.push({ key: pending.key, bytes: batch.bytes });
      receipts[item.page] = Object.assign(receipts[item.page] ?? {}, { [item.id]: receipt });
    }
    if (pending) this.#checkpoint = await commitCheckpoint(this.#place, { ...next, receipts });
    else await fileReceipts(this.#job.store, receipts);
    this.isOvertaken = this.#checkpoint.chain.previous?.headerSha256 !== chain.previous?.headerSha256;
    if (this.isOvertaken) return;
    const storedShare = pending ? Buffer.byteLength(pending.base64, "base64") / batch.bytes : 0;
    for (const { item, slice } of added) {
      if (slice.isLast) this.#finished.add(item);
      const bytes = sizeOf(slice.chunks);
      const outcome = bytes > 0 ? "imported" : slice.upTo.bytes > 0 ? "known" : "empty";
      const key = bytes > 0 ? pending?.key : undefined;
      const storedBytes = Math.round(bytes * storedShare);
      this.#job.onObject({ url: item.url, policy: item.policy, outcome, key, bytes, storedBytes });
    }
  }
}

/** Adds an object's new lines, and commits whenever the batch is full. False when the object cannot be read. */
async function takeObject(
  job: BucketJob,
  writer: StreamArchiveWriter,
  [item, open]: readonly [LogObject, OpenText],
  receipt: ValidReceipt | undefined,
): Promise<boolean> {
  const slices = writer.slicesOf(open, receipt);
  try {
    for (let latest = receipt; !writer.isOvertaken; ) {
      let slice: ObjectSlice | undefined;
      try {
        slice = (await slices.next()).value;
      } catch (error) {
        job.failures.add(item.url, causeOf(error, item.url));
        return false;
      }
      if (slice) latest = writer.add(item, slice, latest);
      if (writer.isFull || !slice?.isLast) await writer.commit();
      if (!slice || slice.isLast || Date.now() >= job.deadlineMs) break;
    }
    return true;
  } finally {
    await slices.return(undefined);
  }
}

/** Archives what is new of some objects, in their order. False when the time ran out first. */
export async function takeLog(
  job: BucketJob,
  source: SourcePrefix,
  policy: LogPolicy,
  objects: readonly LogObject[],
): Promise<boolean> {
  const finished = new Set<LogObject>();
  while (finished.size < objects.length && Date.now() < job.deadlineMs) {
    // The receipts are read after the checkpoint. If a commit then succeeds, no run can have added to them in between.
    const writer = await StreamArchiveWriter.open(job, source.bucket, policy, finished);
    const receipts = await validReceipts(job, objects);
    for (const item of objects.filter((each) => !finished.has(each) && isArchived(receipts, each))) {
      finished.add(item);
      job.onObject({ url: item.url, policy: item.policy, outcome: "known" });
    }
    const waiting = objects.filter((item) => !finished.has(item));
    for await (const text of withTexts(source, waiting, policy.encoding)) {
      const [item] = text;
      if (!(await takeObject(job, writer, text, receipts[item.page]?.[item.id]))) finished.add(item);
      if (writer.isOvertaken || Date.now() >= job.deadlineMs) break;
    }
    if (!writer.isOvertaken) await writer.commit();
  }
  return finished.size === objects.length;
}
