import { join } from "node:path";
import { DAY_MS } from "../../core/base/units.ts";
import { formatLocation } from "../../core/storage/store/location.ts";
import { findStore } from "../spool/destinations/find-store.ts";
import type { Context } from "../system/context.ts";
import { readMemo, saveMemo } from "../system/memo.ts";
import type { MaintainOptions } from "./options.ts";

/** What this host last recorded, and on which day. */
interface RecordedParsers {
  readonly setUp: string;
  readonly parsers: string;
  readonly day: number;
  /** Changes when another store takes the place of this one, as on a new disk. */
  readonly storeId: string | undefined;
}

/** Records the settings' parsers in the store: when they have changed, once a day, and when `maintain` is called. */
export async function parsersStep(context: Context, { isExplicit = false, keys }: MaintainOptions): Promise<boolean> {
  const { settings, settingsFile, host, reporter } = context;
  if (!settingsFile || keys?.length === 0) return true;
  const memoPath = join(context.dataDir, "parsers");
  const setUp = `${settingsFile} ${formatLocation(context.archive)}`;
  const memo = readMemo<RecordedParsers>(memoPath);
  // A host may have several settings files, so parsers count as removed only when they leave the file that had them.
  if (!settings.parsers && (memo?.setUp !== setUp || memo.parsers === "[]")) return true;
  const now: RecordedParsers = {
    setUp,
    parsers: JSON.stringify(settings.parsers ?? []),
    day: Math.floor(Date.now() / DAY_MS),
    storeId: findStore(formatLocation(context.archive)).id,
  };
  if (JSON.stringify(memo) === JSON.stringify(now) && !isExplicit) return true;
  const store = await context.openStore();
  if (!(await store.exists())) return true;
  const { recordParsers } = await import("../../core/storage/catalog/parsers.ts");
  for (const { owner, parser } of await recordParsers(store, host, settings.parsers ?? [], isExplicit)) {
    reporter.warn(
      `${owner} has recorded another parser for ${parser.stream.join(", ")}, which alert rules and other readers use`,
      'Make the two agree, or run "cordwood maintain" here to replace it.',
    );
  }
  saveMemo(memoPath, now);
  return true;
}
