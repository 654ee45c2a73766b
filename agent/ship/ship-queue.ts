import { tryLock } from "../../core/base/fs/lock.ts";
import { REPORTS } from "../../core/storage/reports/report.ts";
import type { OpenSpool } from "../spool/destinations/open.ts";
import type { QueueEntry } from "../spool/queue.ts";
import type { Context } from "../system/context.ts";
import type { Shipment } from "./ship-entries.ts";

/**
 * Ships all that waits for a destination, and all that arrives meanwhile. Undefined when another process is doing so for
 * all of `waitMs`. Shipping has a lock of its own, so a slow upload never holds up a rotation.
 */
export async function shipQueue(context: Context, opened: OpenSpool, waitMs: number): Promise<Shipment | undefined> {
  const { queue } = opened;
  const all: Shipment = { shipped: [], failedKeys: [], isStoreDown: false };
  const waiting = (): QueueEntry[] =>
    queue.entries().filter(({ key }) => !context.areSettingsBroken || key.startsWith(REPORTS));
  if (waiting().length === 0) return all;
  const lock = await tryLock(queue.lockPath, waitMs);
  if (!lock) return undefined;
  try {
    const { shipEntries } = await import("./ship-entries.ts");
    for (let entries = waiting(); entries.length > 0 && all.failedKeys.length === 0; entries = waiting()) {
      const { shipped, failedKeys, isStoreDown } = await shipEntries(context, opened, entries);
      Object.assign(all, { shipped: all.shipped.concat(shipped), failedKeys, isStoreDown });
      if (performance.now() > (context.shipUntilMs ?? Infinity)) break;
    }
    return all;
  } finally {
    lock.release();
  }
}
