/** Keeps a rule's groups within bounds: how many get an alert of their own, and how much is remembered of each. */
import { DAY_MS } from "../../../base/units.ts";
import { endOf } from "./presences.ts";
import type { TableRule } from "./rule.ts";
import { groupIdOf } from "./sightings.ts";
import type { AlertGroup, Sighting } from "./state.ts";
import { MAX_ROWS } from "./windows.ts";

/** The most alerts of one rule in the ledger. One more alert stands for the rest of its rows. */
const MAX_LISTED = 100;
/** Lines can wait this long on a host that rotates monthly. Past firings are remembered, so that they do not repeat. */
const REMEMBER_MS = 45 * DAY_MS;
const MAX_PAST_GROUPS = 2000;
const MAX_SPANS_IN_GROUP = 50;
const WHOLE_RULE = groupIdOf("");

/** A rule with `absent` that knows no group yet waits for any row at all. */
export function withAwaitedGroup({ table }: TableRule, groups: readonly AlertGroup[]): readonly AlertGroup[] {
  if (table.firesOn !== "absence") return groups;
  if (groups.length === 0) return [{ id: WHOLE_RULE, presences: [] }];
  return groups.length > 1 ? groups.filter(({ id }) => id !== WHOLE_RULE) : groups;
}

export const isAlerting = ({ firing }: AlertGroup): boolean => firing !== undefined && !firing.isDismissed;

/**
 * Gives the free places in the ledger to the groups that have just begun to fire, in the order of the query's rows. A
 * group that got no place is not given one later, because each place that came free would then bring another message.
 */
export function withListing(before: ReadonlyMap<string, AlertGroup>, groups: readonly AlertGroup[]): AlertGroup[] {
  const isNew = ({ id }: AlertGroup): boolean => before.get(id)?.firing === undefined;
  const alerting = groups.filter(isAlerting);
  const listed = alerting.filter((group) => !isNew(group) && !group.firing?.isUnlisted).length;
  const ranked = alerting.filter(isNew).sort((a, b) => (a.shown?.rank ?? 0) - (b.shown?.rank ?? 0));
  const unlisted = new Set(ranked.slice(Math.max(MAX_LISTED - listed, 0)));
  return groups.map((group) =>
    group.firing && unlisted.has(group) ? { ...group, firing: { ...group.firing, isUnlisted: true } } : group,
  );
}

const withoutLine = (shown: Sighting): Sighting => ({
  ...shown,
  values: undefined,
  sample: undefined,
  filter: undefined,
});

/**
 * The lines may be encrypted. So a line is kept only while an alert shows it, and a row's values are kept only if an
 * alert may need them.
 */
function keptSighting({ table }: TableRule, group: AlertGroup): Sighting | undefined {
  const { shown, firing, presences } = group;
  if (!shown || table.firesOn === "absence" || firing?.isUnlisted) return shown && withoutLine(shown);
  if (isAlerting(group)) return shown;
  const mayFire = table.firesOn === "shortfall" || presences.some(({ toMs }) => toMs === undefined);
  return firing || mayFire ? { ...shown, sample: undefined } : undefined;
}

function lastSeenMs({ presences, alerted = [] }: AlertGroup): number {
  return Math.max(...presences.map(endOf), ...alerted.map(([, toMs]) => toMs), 0);
}

/** The groups as they are stored. `isCut` is true if a group that is still watched had to be dropped. */
export function groupsToKeep(
  rule: TableRule,
  groups: readonly AlertGroup[],
  nowMs: number,
): { groups: AlertGroup[]; isCut: boolean } {
  const isAbsence = rule.table.firesOn === "absence";
  const isWatched = (group: AlertGroup): boolean =>
    isAbsence || group.ifEmpty
      ? !group.firing?.isDismissed
      : group.firing !== undefined || lastSeenMs(group) === Infinity;
  const latestFirst = (some: AlertGroup[]): AlertGroup[] => some.sort((a, b) => lastSeenMs(b) - lastSeenMs(a) || 0);
  const watched = latestFirst(groups.filter(isWatched));
  const past = groups.filter((group) => !isWatched(group) && (isAbsence || nowMs - lastSeenMs(group) < REMEMBER_MS));
  const kept = new Set([...watched.slice(0, MAX_ROWS), ...latestFirst(past).slice(0, MAX_PAST_GROUPS)]);
  const trimmed = (group: AlertGroup): AlertGroup => ({
    ...group,
    presences: group.presences
      .slice(isAbsence ? -1 : -MAX_SPANS_IN_GROUP)
      .map(({ fromMs, toMs }) => ({ fromMs, toMs })),
    alerted: group.alerted?.slice(-MAX_SPANS_IN_GROUP),
    shown: keptSighting(rule, group),
  });
  return { groups: groups.filter((group) => kept.has(group)).map(trimmed), isCut: watched.length > MAX_ROWS };
}
