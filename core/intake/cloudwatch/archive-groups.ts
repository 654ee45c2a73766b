/** Archives every log group that the settings name. A failure in one group does not stop the others. */

import pMap from "p-map";
import { CordwoodError } from "../../base/errors.ts";
import type { Labels } from "../../base/labels.ts";
import { compareText } from "../../base/text.ts";
import { DAY_MS } from "../../base/units.ts";
import type { CloudWatchSource } from "../../settings/sources.ts";
import type { Store } from "../../storage/store/store.ts";
import { Policies } from "../policy/policy.ts";
import { policyRulesOf } from "../policy/rules.ts";
import { archiveGroup } from "./archive-group.ts";
import { CHECKPOINTS, checkpointKey } from "./checkpoint.ts";
import type { LogGroup, LogGroups } from "./log-groups.ts";
import { CLOUDWATCH_HOST, originOfGroup } from "./origin.ts";

/** FilterLogEvents may be limited to five calls a second, which the account's other users share. */
const GROUP_CONCURRENCY = 2;

export interface CloudWatchConfig {
  readonly sources: readonly CloudWatchSource[];
  /** The labels at the top of the settings. */
  readonly labels?: Labels | undefined;
  /** The stack's own log groups. They are skipped, because archiving them would write new events to them forever. */
  readonly ownGroups: readonly string[];
}

export interface CloudWatchResult {
  groups: number;
  archives: number;
  readonly failures: Array<{ readonly key: string; readonly error: Error }>;
}

type MatchedGroup = { readonly group: LogGroup; readonly sources: CloudWatchSource[] };

async function findGroups(
  logs: LogGroups,
  config: CloudWatchConfig,
  result: CloudWatchResult,
): Promise<MatchedGroup[]> {
  const matches = new Map<string, MatchedGroup>();
  for (const source of config.sources) {
    for await (const group of logs.startingWith(source.group ?? source.prefix ?? "")) {
      const isExcluded = source.exclude?.includes(group.name);
      if (source.group === undefined ? !isExcluded : source.group === group.name)
        matches.set(group.name, { group, sources: [...(matches.get(group.name)?.sources ?? []), source] });
    }
    if (source.group === undefined || matches.has(source.group)) continue;
    const advice = "Check its name in sources.cloudwatch, and that it is in the stack's account and region.";
    result.failures.push({ key: source.group, error: new CordwoodError("there is no such log group", { advice }) });
  }
  return [...matches.values()].filter(({ group }) => !config.ownGroups.includes(group.name));
}

/** Orders the groups by the age of their checkpoints, so that a group with years to catch up on cannot starve the rest. */
async function longestWaitingFirst(store: Store, matches: readonly MatchedGroup[]): Promise<MatchedGroup[]> {
  const checkpointTimes = new Map<string, number>();
  for await (const { key, modifiedMs } of store.list(CHECKPOINTS)) checkpointTimes.set(key, modifiedMs);
  const timeOf = ({ group }: MatchedGroup): number => checkpointTimes.get(checkpointKey(group.name)) ?? 0;
  return matches.toSorted((a, b) => timeOf(a) - timeOf(b) || compareText(a.group.name, b.group.name));
}

export async function archiveGroups(
  store: Store,
  logs: LogGroups,
  config: CloudWatchConfig,
  deadlineMs: number,
): Promise<CloudWatchResult> {
  const result: CloudWatchResult = { groups: 0, archives: 0, failures: [] };
  const rules = policyRulesOf({ sources: { cloudwatch: [...config.sources] } });
  const policies = new Policies(rules, { host: CLOUDWATCH_HOST, labels: config.labels, timeZone: () => "UTC" });
  const archive = async ({ group, sources }: MatchedGroup): Promise<void> => {
    if (Date.now() >= deadlineMs) return;
    const latenessMs = Math.max(...sources.map(({ late = DAY_MS }) => late));
    try {
      const policy = policies.policyFor(originOfGroup(group.name));
      const count = await archiveGroup({ store, logs, group, latenessMs, policy, deadlineMs });
      result.archives += count;
      result.groups++;
    } catch (error) {
      result.failures.push({ key: group.name, error: error as Error });
    }
  };
  await pMap(await longestWaitingFirst(store, await findGroups(logs, config, result)), archive, {
    concurrency: GROUP_CONCURRENCY,
  });
  return result;
}
