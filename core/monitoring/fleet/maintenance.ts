/** Notices a store that nothing maintains. Such a store gets no indexes, no retention and no alerts. */
import { CordwoodError } from "../../base/errors.ts";
import { isInPod } from "../../base/in-pod.ts";
import { formatDuration, HOUR_MS } from "../../base/units.ts";
import { hostOfReportKey } from "../../storage/reports/parse.ts";
import { REPORTS } from "../../storage/reports/report.ts";
import type { Store } from "../../storage/store/store.ts";
import { isManagedByStack } from "./managed-by-stack.ts";

/** Only the object's time is read, so the clock of the maintainer does not matter. */
export const MAINTAINED_KEY = "state/maintained.json";
const OVERDUE_MS = 2 * HOUR_MS;

export interface MaintenanceWarning {
  readonly message: string;
  readonly advice: string;
}

/** Records that `maintain` has run. A store that every `run` maintains needs no record. */
export async function recordMaintenance(store: Store): Promise<void> {
  if (!store.capabilities.isMaintainedByRuns) await store.put(MAINTAINED_KEY, Buffer.from('{"version":1}\n'));
}

/** When the first wanted object under a prefix was written. */
async function firstWrittenMs(
  store: Store,
  prefix: string,
  isWanted: (key: string) => boolean,
): Promise<number | undefined> {
  for await (const { key, modifiedMs } of store.list(prefix)) if (isWanted(key)) return modifiedMs;
  return undefined;
}

export async function maintenanceWarning(store: Store): Promise<MaintenanceWarning | undefined> {
  const needsMaintainer = !store.capabilities.isMaintainedByRuns;
  const recordedMs = needsMaintainer
    ? await firstWrittenMs(store, MAINTAINED_KEY, (key) => key === MAINTAINED_KEY)
    : undefined;
  const sinceMs = recordedMs ?? (await firstWrittenMs(store, REPORTS, (key) => hostOfReportKey(key) !== undefined));
  if (sinceMs === undefined) return undefined;
  const isOverdue = Date.now() - sinceMs > OVERDUE_MS;
  const isNeverMaintained = needsMaintainer && recordedMs === undefined;
  if (!(isOverdue || isNeverMaintained) || (await isManagedByStack(store))) return undefined;
  const when = isOverdue ? `for ${formatDuration(Date.now() - sinceMs)}` : "yet";
  return {
    message: `nothing has maintained ${store.location} ${when}, so new archives are not indexed, none expire, and no alerts are sent`,
    advice: isInPod()
      ? "Set `maintain.enabled` in the Helm chart's values, or run `cordwood maintain` regularly elsewhere."
      : "Run `cordwood maintain` now, and `cordwood install --maintainer` on one machine to keep it running.",
  };
}

/** The same warning, for a command that must still answer when it cannot look at state/ and reports/. */
export function maintenanceHint(store: Store): Promise<MaintenanceWarning | undefined> {
  return maintenanceWarning(store).catch((error: unknown) => {
    if (error instanceof CordwoodError) return undefined;
    throw error;
  });
}
