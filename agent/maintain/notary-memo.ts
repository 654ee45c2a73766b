/** What this machine remembers of the notary: when it is next due, and the receipt of its newest statement. */
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { errorCode } from "../../core/base/errors.ts";
import { DAY_MS } from "../../core/base/units.ts";
import type { NotaryReceipt } from "../../core/storage/notary/statement.ts";
import { formatLocation } from "../../core/storage/store/location.ts";
import { findStore } from "../spool/destinations/find-store.ts";
import type { Context } from "../system/context.ts";
import { makePublicFolder } from "../system/data-dir.ts";
import { NO_MEMO, readMemo, saveMemo } from "../system/memo.ts";

interface NotaryMemo {
  readonly receipt: NotaryReceipt;
  /** The identity of the store that the receipt is for. A bucket has none. */
  readonly storeId?: string | undefined;
  readonly nextMs: number;
  /** A checksum of the `notary` setting, whose URL may hold a password. */
  readonly setUp: number;
}

const checksum = (value: unknown): number => crc32(JSON.stringify(value));

/** Each archive has a memo of its own, because a receipt says nothing of another archive. */
function pathOf({ dataDir, archive }: Context): string {
  return join(dataDir, `notarized-${checksum(archive).toString(16)}`);
}

const storeIdOf = ({ archive }: Context): string | undefined => findStore(formatLocation(archive)).id;

/** Undefined also when another store has taken the place of the one that the memo is for, as on a new disk. */
function readOwnMemo(context: Context): NotaryMemo | undefined {
  const memo = readMemo<NotaryMemo>(pathOf(context));
  // A store that has merely lost its identity keeps its receipt, which may show that statements were removed too.
  return memo?.storeId && (storeIdOf(context) ?? memo.storeId) !== memo.storeId ? undefined : memo;
}

export function readNotaryReceipt(context: Context): NotaryReceipt | undefined {
  return readOwnMemo(context)?.receipt;
}

export function isNotaryIdle(context: Context, nowMs: number): boolean {
  const memo = readOwnMemo(context);
  return memo?.setUp === checksum(context.settings.notary) && nowMs < memo.nextMs && memo.nextMs - nowMs <= DAY_MS;
}

export async function saveNotaryMemo(context: Context, receipt: NotaryReceipt, nextMs: number): Promise<void> {
  // A machine that only maintains may have no data directory yet. If it cannot be made, the memo is not saved.
  await makePublicFolder(context.dataDir).catch((error: unknown) => {
    if (!NO_MEMO.includes(errorCode(error) ?? "")) throw error;
  });
  saveMemo<NotaryMemo>(pathOf(context), {
    receipt,
    storeId: storeIdOf(context),
    nextMs,
    setUp: checksum(context.settings.notary),
  });
}
