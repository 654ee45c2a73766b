/** Hands the archives that wait for one destination to another. */
import fs from "node:fs";
import { LIVE } from "../../../core/storage/archive/keys.ts";
import { REPORTS } from "../../../core/storage/reports/report.ts";
import { setNextLink } from "../chain.ts";
import { Queue } from "../queue.ts";
import { inChainOrder, stageCopy } from "../read-spooled.ts";
import { type SealedRange, SealedRecords } from "../records.ts";
import type { SpoolWriter } from "../spool-writer.ts";
import type { Destination } from "./destinations.ts";

/** Tells the new destination which ranges of which files it is getting, so that it seals only the other ranges. */
function copyRecords(from: SealedRecords, to: SealedRecords, keys: ReadonlySet<string>): void {
  const isTransferred = (range: SealedRange): boolean =>
    range.keys.length > 0 && range.keys.every((key) => keys.has(key));
  for (const record of from.all()) {
    if (!record.ranges.some(isTransferred) || to.has(record)) continue;
    to.add({
      ...record,
      ranges: record.ranges.map((each) => (isTransferred(each) ? each : { ...each, isMissing: true })),
    });
    for (const range of record.ranges) to.markRepeatUsed(record.origin, range);
  }
}

/**
 * Each archive gets a place in the new destination's chain, or `verify` would look there for its predecessor. A call
 * that is cut short can be repeated. Gives the number of archives.
 */
export async function transferQueue(
  writer: SpoolWriter,
  from: Destination,
  to: Destination,
  manner: "move" | "copy",
): Promise<number> {
  const { spool } = writer;
  const oldQueue = new Queue(spool, from.queueSuffix);
  const newQueue = new Queue(spool, to.queueSuffix);
  // A damaged archive has no header to rewrite, and stays behind. Its file, if it is still there, is sealed anew.
  const waiting = inChainOrder(oldQueue.archives());
  if (waiting.length > 0) {
    const keys = new Set(waiting.map(({ entry }) => entry.key));
    copyRecords(new SealedRecords(writer.ledger, from.id), new SealedRecords(writer.ledger, to.id), keys);
  }
  for (const archive of waiting) {
    const { entry, header } = archive;
    const { host, stream } = header.manifest;
    const isWanted = !newQueue.entry(entry.key) && !newQueue.hasReceipt(entry.key);
    // The old destination never gets this link of its chain, so it must begin a new chain if it is used again.
    if (manner === "move") setNextLink(writer.ledger, from.id, host, stream);
    // One archive at a time, so that a move needs little room on a disk that the spool may have filled.
    const copy = isWanted ? stageCopy(spool, archive) : undefined;
    await writer.commit(to, copy ? [copy] : []);
    if (manner === "move") fs.rmSync(entry.path, { force: true });
  }
  // The old home's reports and live object are of no use to the new home, which gets this run's report, and gets live
  // lines from the start of each log.
  for (const entry of manner === "move" ? oldQueue.entries() : [])
    if ([REPORTS, LIVE].some((folder) => entry.key.startsWith(folder))) oldQueue.remove(entry);
  return waiting.length;
}
