/** Decides whether a tick has anything to do. It opens no log and takes no lock unless a file has changed. */

import { plural } from "../../../core/base/units.ts";
import { LIVE } from "../../../core/storage/archive/keys.ts";
import { Sealer } from "../../seal/sealer.ts";
import type { LiveCursor } from "../../spool/live-cursors.ts";
import type { Context } from "../../system/context.ts";
import { fingerprint, fingerprintKey } from "../../system/files/fingerprint.ts";
import type { Messages } from "../../system/messages.ts";
import type { Log } from "../rotate/log.ts";
import { findLiveFiles, type LiveFile } from "./find-files.ts";
import type { TickWork } from "./read-new-lines.ts";

const LAST_TICK = ["live-tick", "last"] as const;
/** A timer's runs are never exactly one interval apart, and one that comes a little early must still tick. */
const DUE_AFTER_SHARE = 0.8;

interface LastTick {
  readonly atMs: number;
  readonly isBehind: boolean;
}

export interface TickOptions {
  readonly intervalMs: number;
  /**
   * When the run began. Ticks are timed from this moment, because a run that first has much to seal would otherwise
   * delay the next tick.
   */
  readonly startedMs: number;
  /** Tick even if the last tick was less than an interval ago. */
  readonly isForced: boolean;
  /** The logs of the logrotate configs. */
  readonly logs: readonly Log[];
}

function isDue(sealer: Sealer, { intervalMs, startedMs, isForced }: TickOptions): boolean {
  const last = sealer.checkpoint<LastTick>(...LAST_TICK);
  return isForced || !last || last.isBehind || Math.abs(startedMs - last.atMs) >= intervalMs * DUE_AFTER_SHARE;
}

const hasWaitingObject = ({ opened }: Sealer): boolean =>
  opened.queue.entries().some(({ key }) => key.startsWith(LIVE));

function findWork({ sealed }: Sealer, files: ReadonlyMap<string, LiveFile>): TickWork {
  const cursors = sealed.liveCursors.list();
  const cursorOf = new Map(cursors.filter(({ wasTruncated }) => !wasTruncated).map((each) => [each.inode, each]));
  const hasChanged = ({ stats, path, mayBegin }: LiveFile, cursor: LiveCursor | undefined): boolean => {
    if (!cursor) return mayBegin && stats.size > 0n && sealed.stateOf(stats) === "unsealed";
    const isAsItWas = fingerprintKey(cursor) === fingerprintKey(fingerprint(stats)) && cursor.path === path;
    return !isAsItWas || cursor.isBehind === true || cursor.zeros !== undefined || cursor.lostMs !== undefined;
  };
  return {
    changed: [...files]
      .map(([inode, file]) => ({ file, cursor: cursorOf.get(inode) }))
      .filter(({ file, cursor }) => hasChanged(file, cursor)),
    vanished: cursors.filter(({ inode, lostMs }) => lostMs === undefined && !files.has(inode)),
    files,
  };
}

/**
 * Does one tick: puts the whole lines that logs have gained into the spool, as one live object for each host name.
 * While an earlier live object is still in the spool, the lines stay in their logs, so an outage does not grow the
 * spool. Gives true when the tick was held back for that reason.
 */
export async function tick(context: Context, options: TickOptions, messages: Messages): Promise<boolean> {
  const sealer = await Sealer.open(context, { mayAskBucket: false });
  const end = (outcome: string, { isHeldBack = false } = {}): boolean => {
    messages.debug(`live lines: ${outcome}`);
    return isHeldBack;
  };
  const holdBack = (): boolean => end("the last tick's object is still in the spool", { isHeldBack: true });
  try {
    if (!isDue(sealer, options)) return end("no tick is due yet");
    if (hasWaitingObject(sealer)) return holdBack();
    const files = findLiveFiles(context, sealer, options.logs, messages);
    const { changed, vanished } = findWork(sealer, files);
    if (changed.length + vanished.length === 0) return end(`nothing new in ${plural(files.size, "file")}`);
    // The ledger may have changed by the time that the lock is taken.
    await sealer.lock();
    if (hasWaitingObject(sealer)) return holdBack();
    const { readNewLines } = await import("./read-new-lines.ts");
    const { objects, isBehind } = await readNewLines(context, sealer, findWork(sealer, files), messages);
    if (objects.length > 0)
      sealer.setCheckpoint(...LAST_TICK, { atMs: options.startedMs, isBehind } satisfies LastTick);
    const { writer, destination } = sealer.opened;
    await (objects.length > 0 ? writer.commitObjects(destination, objects) : writer.commit());
    if (objects.length === 0) return end("no new whole line");
    return end(`spooled ${objects.map(({ key }) => key).join(", ")}${isBehind ? "; the next run reads on" : ""}`);
  } finally {
    sealer.close();
  }
}
