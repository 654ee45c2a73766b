/** Archives every group that the settings name. One that fails does not stop the others. */
import pMap from "p-map";
import { CordwoodError } from "../errors.ts";
import { findersFor } from "../redact/finders.ts";
import type { CloudWatchSource } from "../settings/sources.ts";
import type { Store } from "../store/store.ts";
import { compareText } from "../text.ts";
import { DAY_MS } from "../units.ts";
import { archiveGroup } from "./archive-group.ts";
import { CHECKPOINTS, checkpointKey } from "./checkpoint.ts";
import type { LogGroup, LogGroups } from "./log-groups.ts";

/** The account may have as few as five reads a second, and others need some. */
const GROUPS_AT_ONCE = 2;

export interface CloudWatchConfig {
  readonly sources: readonly CloudWatchSource[];
  /** Groups in which archiving itself makes events, without end. */
  readonly ownGroups: readonly string[];
}

export interface CloudWatchResult {
  groups: number;
  archives: number;
  readonly failures: Array<{ readonly key: string; readonly error: Error }>;
}

type Match = { readonly group: LogGroup; readonly sources: CloudWatchSource[] };

async function findGroups(logs: LogGroups, config: CloudWatchConfig, result: CloudWatchResult): Promise<Match[]> {
  const matches = new Map<string, Match>();
  for (const source of config.sources) {
    for await (const group of logs.startingWith(source.group ?? source.prefix ?? "")) {
      if (source.group === undefined || source.group === group.name)
        matches.set(group.name, { group, sources: [...(matches.get(group.name)?.sources ?? []), source] });
    }
    if (source.group === undefined || matches.has(source.group)) continue;
    const advice = "Check its name in sources.cloudwatch, and that it is in the stack's account and region.";
    result.failures.push({ key: source.group, error: new CordwoodError("there is no such log group", { advice }) });
  }
  return [...matches.values()].filter(({ group }) => !config.ownGroups.includes(group.name));
}

/** Those that have waited longest go first, so that a group with years to catch up on cannot starve the rest. */
async function inTurn(store: Store, matches: readonly Match[]): Promise<Match[]> {
  const servedMs = new Map<string, number>();
  for await (const { key, modifiedMs } of store.list(CHECKPOINTS)) servedMs.set(key, modifiedMs);
  const timeOf = ({ group }: Match): number => servedMs.get(checkpointKey(group.name)) ?? 0;
  return matches.toSorted((a, b) => timeOf(a) - timeOf(b) || compareText(a.group.name, b.group.name));
}

function noKey(): never {
  throw new CordwoodError("ip_hash cannot be used on a log group");
}

export async function archiveGroups(
  store: Store,
  logs: LogGroups,
  config: CloudWatchConfig,
  deadlineMs: number,
): Promise<CloudWatchResult> {
  const result: CloudWatchResult = { groups: 0, archives: 0, failures: [] };
  const archive = async ({ group, sources }: Match): Promise<void> => {
    if (Date.now() >= deadlineMs) return;
    const latenessMs = Math.max(...sources.map(({ late = DAY_MS }) => late));
    const finders = findersFor(
      sources.flatMap(({ redact = [] }) => redact),
      noKey,
    );
    try {
      const count = await archiveGroup({ store, logs, group, latenessMs, finders, deadlineMs });
      result.archives += count;
      result.groups++;
    } catch (error) {
      result.failures.push({ key: group.name, error: error as Error });
    }
  };
  await pMap(await inTurn(store, await findGroups(logs, config, result)), archive, { concurrency: GROUPS_AT_ONCE });
  return result;
}
