import fs from "node:fs";
import pMap from "p-map";
import { CordwoodError, DamagedError, unlessMissing } from "../../core/base/errors.ts";
import { using } from "../../core/base/fs/durable.ts";
import { formatSize, plural } from "../../core/base/units.ts";
import { keySegment, LIVE, parseArchiveKey } from "../../core/storage/archive/keys.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import { type Store, StoreError, UnavailableError } from "../../core/storage/store/store.ts";
import { checkSameStore } from "../spool/destinations/find-store.ts";
import type { OpenSpool } from "../spool/destinations/open.ts";
import { rememberStore } from "../spool/destinations/remember-store.ts";
import type { Queue, QueueEntry } from "../spool/queue.ts";
import { setAsideDamaged } from "../spool/read-spooled.ts";
import type { Context } from "../system/context.ts";
import { keepHeapSmall } from "../system/v8-tuning.ts";
import { BandwidthLimiter } from "./bandwidth-limiter.ts";
import { protectQueued } from "./protect-queued.ts";
import { prepareUpload } from "./upload.ts";

const DEFAULT_CONCURRENCY = 4;
/**
 * After this many refusals of a stream with none of its uploads accepted, the rest of that stream waits for the next
 * run.
 */
const REFUSALS_PER_STREAM = 10;
/** When this many streams in a row cannot be reached, the store as a whole is taken to be down. */
const UNAVAILABLE_STREAMS = 4;

export interface Shipment {
  readonly shipped: QueueEntry[];
  /** The error for each has been reported, unless it only repeated an earlier one. */
  readonly failedKeys: string[];
  /** True when further uploads would fail too, whatever their stream. */
  isStoreDown: boolean;
}

/**
 * Reports count as one stream, and so do live objects. A stream's archives under other hosts' names count apart from this
 * host's own, because a policy that is confined to this host refuses only those.
 */
function streamOf({ key }: QueueEntry, ownHost: string): string {
  const archive = parseArchiveKey(key);
  if (!archive) return key.startsWith(LIVE) ? "/live" : "/reports";
  return archive.host === keySegment(ownHost) ? archive.stream : `${archive.stream}/others`;
}

/** Lets the streams take turns, so that a stream that the store refuses cannot hold up the others. Reports go last. */
function inTurns(entries: readonly QueueEntry[], ownHost: string): QueueEntry[] {
  const counts = new Map<string, number>([["/reports", entries.length]]);
  const ranked = entries.map((entry) => {
    const turn = counts.get(streamOf(entry, ownHost)) ?? 0;
    counts.set(streamOf(entry, ownHost), turn + 1);
    return { entry, turn };
  });
  return ranked.sort((a, b) => a.turn - b.turn).map(({ entry }) => entry);
}

async function shipEntry(store: Store, queue: Queue, entry: QueueEntry, limiter: BandwidthLimiter): Promise<void> {
  const fd = unlessMissing(() => fs.openSync(entry.path, "r"));
  if (fd === undefined) return;
  try {
    // A key includes its content's hash, so a key that is taken means that the reply to an earlier upload was lost.
    await using(fd, async () => store.put(entry.key, await prepareUpload(fd, entry.key, limiter), { ifAbsent: true }));
  } catch (cause) {
    throw cause instanceof DamagedError ? setAsideDamaged(queue, entry, cause) : cause;
  }
  queue.remove(entry);
}

async function uploadAll(
  context: Context,
  queue: Queue,
  entries: readonly QueueEntry[],
  shipment: Shipment,
): Promise<void> {
  const { reporter, shipUntilMs = Infinity } = context;
  const { concurrency = DEFAULT_CONCURRENCY, bandwidth = 0 } = context.settings.ship ?? {};
  const store = await context.openStore();
  const refusals = new Map<string, number>();
  const unavailableInARow = new Set<string>();
  await reporter.withProgress("Shipping", async (progress) => {
    const limiter = new BandwidthLimiter(bandwidth, progress.advance);
    for (const entry of entries) progress.expect(entry.sizeBytes);
    const tryEntry = async (entry: QueueEntry): Promise<void> => {
      const stream = streamOf(entry, context.host);
      if (shipment.shipped.length > 0 && performance.now() > shipUntilMs) return;
      if (shipment.isStoreDown || (refusals.get(stream) ?? 0) >= REFUSALS_PER_STREAM) return;
      try {
        await shipEntry(store, queue, entry, limiter);
        shipment.shipped.push(entry);
        refusals.delete(stream);
        unavailableInARow.clear();
      } catch (error) {
        shipment.failedKeys.push(entry.key);
        const isUnavailable = error instanceof UnavailableError;
        if (isUnavailable ? unavailableInARow.size === 0 : !refusals.has(stream)) reporter.error(error);
        if (error instanceof StoreError)
          refusals.set(stream, isUnavailable ? Infinity : (refusals.get(stream) ?? 0) + 1);
        if (isUnavailable && unavailableInARow.add(stream).size >= UNAVAILABLE_STREAMS) shipment.isStoreDown = true;
      }
    };
    await pMap(inTurns(entries, context.host), tryEntry, { concurrency });
  });
  shipment.isStoreDown ||= unavailableInARow.size > 0 && shipment.shipped.length === 0;
}

/** Uploads entries, and removes each from the queue once the store has it. An entry that fails stays for a later run. */
export async function shipEntries(
  context: Context,
  opened: OpenSpool,
  entries: readonly QueueEntry[],
): Promise<Shipment> {
  const { queue, destination, writer } = opened;
  const shipment: Shipment = { shipped: [], failedKeys: [], isStoreDown: false };
  keepHeapSmall();
  try {
    await queue.prepare();
    checkSameStore(destination);
    if (capabilitiesOf(context.archive).localPath && !destination.storeId) await rememberStore(opened);
    const { ready, heldKeys } = await protectQueued(context, opened, entries);
    shipment.failedKeys.push(...heldKeys);
    await uploadAll(context, queue, ready, shipment);
  } catch (error) {
    if (!(error instanceof CordwoodError)) throw error;
    context.reporter.error(error);
    Object.assign(shipment, { failedKeys: entries.map(({ key }) => key), isStoreDown: true });
  }
  const left = shipment.failedKeys.length > 0 ? queue.entries() : [];
  if (left.length > 0) {
    const size = formatSize(left.reduce((sum, entry) => sum + entry.sizeBytes, 0));
    const advice = "Nothing is lost: the next `cordwood run` or `cordwood ship` sends them.";
    context.reporter.error(
      new CordwoodError(`${plural(left.length, "file")} (${size}) still in ${writer.spool.folder}`, { advice }),
    );
  }
  return shipment;
}
