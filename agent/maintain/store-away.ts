/** Remembers that this machine could not reach the store, until its next check of the alert rules. */
import fs from "node:fs";
import { join } from "node:path";
import { unless } from "../../core/base/errors.ts";
import type { Context } from "../system/context.ts";
import { NO_MEMO, readMemo, saveMemo } from "../system/memo.ts";

const memoPath = ({ dataDir }: Context): string => join(dataDir, "store-away");

export function noteStoreAway(context: Context): void {
  if (context.settings.alert_rules?.content?.length) saveMemo(memoPath(context), true);
}

/** Runs a first use of the store, and takes its failure to mean that the store is unreachable. */
export async function reachingStore<T>(context: Context, use: () => T | Promise<T>): Promise<T> {
  try {
    return await use();
  } catch (error) {
    noteStoreAway(context);
    throw error;
  }
}

export const wasStoreAway = (context: Context): boolean => readMemo<boolean>(memoPath(context)) === true;

export function noteStoreBack(context: Context): void {
  unless(NO_MEMO, () => fs.unlinkSync(memoPath(context)));
}
