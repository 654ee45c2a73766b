import { join } from "node:path";
import { formatLocation } from "../../core/storage/store/location.ts";
import type { Context } from "../system/context.ts";
import { readMemo, saveMemo } from "../system/memo.ts";
import { checkForChanges } from "./directory-changes.ts";
import type { MaintainOptions } from "./options.ts";
import { noteStoreBack, wasStoreAway } from "./store-away.ts";

/**
 * The rules that this machine has checked. Machines with other settings may maintain the same store, so a rule counts as
 * removed only when it has left the settings file that once had it.
 */
interface CheckedRules {
  readonly setUp: string;
  readonly names: readonly string[];
  /** When a rule next has something to do in an unchanged store. Null for never. */
  readonly nextMs: number | null;
}

/** Applies the alert rules on content to what has arrived. False when something failed, which has been printed. */
export async function contentStep(
  context: Context,
  { keys, identities = [], isExplicit }: MaintainOptions,
): Promise<boolean> {
  const { settings, reporter } = context;
  const { content = [], disable = [] } = settings.alert_rules ?? {};
  if (keys) return true;
  const names = disable.includes("log-content") ? [] : content.map(({ name }) => name);
  const memoPath = join(context.dataDir, "content-rules");
  const setUp = `${context.settingsFile} ${formatLocation(context.archive)}`;
  const memo = readMemo<CheckedRules>(memoPath);
  const removed = memo?.setUp === setUp ? memo.names.filter((name) => !names.includes(name)) : [];
  if (names.length + removed.length === 0 && !isExplicit) return true;
  const changes = checkForChanges(context, Date.now(), "counted", [
    content,
    names,
    settings.alerts?.map(({ name }) => name),
  ]);
  const wasAway = wasStoreAway(context);
  const isDue = memo === undefined || wasAway || Date.now() >= (memo.nextMs ?? Infinity);
  if (changes?.isUnchanged && !isDue && !isExplicit) return true;

  const { checkRules } = await import("./content-rules.ts");
  const { failures, nextMs } = await checkRules(context, removed, { identities, wasStoreAway: wasAway });
  if (wasAway) noteStoreBack(context);
  for (const error of failures) reporter.error(error);
  if (names.length + removed.length === 0) return true;
  saveMemo<CheckedRules>(memoPath, { setUp, names, nextMs: nextMs === Infinity ? null : nextMs });
  if (failures.length === 0) changes?.save();
  return failures.length === 0;
}
