/** One check of a rule whose query gives a table: notes what has arrived, judges windows, and says what fires. */
import pMap from "p-map";
import type { AlertCondition } from "../../../base/conditions.ts";
import { DAY_MS } from "../../../base/units.ts";
import type { LogLine } from "../../../reading/query/fields/log-line.ts";
import type { Reader } from "../../../reading/search/unread.ts";
import type { Archive } from "../../../storage/catalog/archive.ts";
import { timeSpanOf } from "../../../storage/catalog/time-span.ts";
import type { Store } from "../../../storage/store/store.ts";
import type { Alert } from "../ledger.ts";
import { catchUp, isStale } from "./catch-up.ts";
import { groupsToKeep, isAlerting, withAwaitedGroup, withListing } from "./groups.ts";
import { OutOfTimeError, type Problems } from "./problems.ts";
import type { TableRule } from "./rule.ts";
import { type HostFinder, Shipping, sourceName } from "./shipping.ts";
import {
  type AlertGroup,
  type AlertSource,
  joinedSpans,
  type RuleState,
  type TableState,
  type TimeSpanMs,
} from "./state.ts";
import { withVerdict } from "./verdict.ts";
import { MAX_ROWS, WindowReader } from "./windows.ts";
import { groupCondition, subjectOf, unlistedCondition, unlistedSubject } from "./wording.ts";

const REMEMBER_SOURCE_MS = 45 * DAY_MS;

export interface TableCheck {
  readonly store: Store;
  readonly reader: Reader;
  readonly problems: Problems;
  readonly findHosts: HostFinder;
  /** The rule's alerts in the ledger. */
  readonly alerts: readonly Alert[];
  /** What has arrived since the last check, and the rule's lines in it. */
  readonly archives: readonly Archive[];
  readonly lines: AsyncIterable<LogLine[]>;
  readonly nowMs: number;
  readonly hurriesAtMs: number;
  readonly wasStoreAway: boolean;
}

async function spansOfLines(batches: AsyncIterable<LogLine[]>, windowMs: number): Promise<TimeSpanMs[]> {
  const spans = new Map<number, TimeSpanMs>();
  for await (const lines of batches) {
    for (const line of lines) {
      const ms = Math.floor(line.timeMs);
      const place = Math.floor(line.timeMs / windowMs);
      const [fromMs, toMs] = spans.get(place) ?? [ms, ms];
      spans.set(place, [Math.min(fromMs, ms), Math.max(toMs, ms)]);
    }
  }
  return [...spans.values()];
}

/** If there is no time to read what has arrived, every window that it spans is judged, by this check or later ones. */
async function spansToJudge({ windowMs }: TableRule, { lines, archives, problems }: TableCheck): Promise<TimeSpanMs[]> {
  try {
    return await spansOfLines(lines, windowMs);
  } catch (error) {
    if (!(error instanceof OutOfTimeError)) throw error;
    problems.add(error.message, error.advice);
    return archives.map(timeSpanOf).map(({ fromMs, toMs }) => [fromMs, toMs]);
  }
}

function sourcesAfter(known: readonly AlertSource[], archives: readonly Archive[], nowMs: number): AlertSource[] {
  const sources = new Map(known.map((source) => [sourceName(source), source]));
  for (const { host, stream, manifest, header, state } of archives) {
    const before = sources.get(sourceName({ host, stream }));
    const writtenMs = Math.max(Math.min(Date.parse(manifest?.lastWrite ?? "") || 0, nowMs), before?.writtenMs ?? 0);
    const isLive = state === "live" || header?.live !== undefined || before?.isLive === true;
    sources.set(sourceName({ host, stream }), { host, stream, writtenMs, isLive });
  }
  return [...sources.values()].filter(({ writtenMs }) => nowMs - writtenMs < REMEMBER_SOURCE_MS);
}

/** A dismissed group raises no alert until it has stopped firing, or its row has come back. */
function withDismissals(rule: TableRule, groups: readonly AlertGroup[], alerts: readonly Alert[]): AlertGroup[] {
  const dismissedMs = new Map(alerts.flatMap((each) => (each.isDismissed ? [[each.subject, each.resolvedMs]] : [])));
  return groups.map((group) => {
    const { firing, shown } = group;
    const atMs = dismissedMs.get(firing?.isUnlisted ? unlistedSubject(rule) : subjectOf(rule, shown)) ?? -1;
    return firing && atMs >= firing.sinceMs ? { ...group, firing: { ...firing, isDismissed: true } } : group;
  });
}

function conditionsOf(rule: TableRule, groups: readonly AlertGroup[]): AlertCondition[] {
  const conditionOf = ({ shown, firing }: AlertGroup): AlertCondition =>
    groupCondition(rule, shown, firing?.sinceMs ?? 0);
  const alerting = groups.filter(isAlerting).sort((a, b) => (a.shown?.rank ?? 0) - (b.shown?.rank ?? 0));
  const unlisted = alerting.filter(({ firing }) => firing?.isUnlisted);
  return [
    ...alerting.filter(({ firing }) => !firing?.isUnlisted).map(conditionOf),
    ...unlisted.slice(0, 1).map((first) => unlistedCondition(rule, conditionOf(first), unlisted.length)),
  ];
}

/**
 * No line is stored for a row that has not yet lasted for `for`, so its window is read again when it is about to fire.
 */
function needsSample({ table, forMs }: TableRule, { firing, presences }: AlertGroup, nowMs: number): boolean {
  const isDue = presences.some(({ fromMs, toMs }) => toMs === undefined && nowMs - fromMs >= forMs);
  return table.firesOn === "row" && !firing && isDue;
}

/** The next time at which the rule has something to do, even if nothing arrives. */
function nextCheckMs({ table }: TableRule, state: TableState, nowMs: number): number {
  const isWaiting = ({ firing, presences }: AlertGroup): boolean =>
    firing !== undefined || presences.some(({ toMs }) => toMs === undefined) !== (table.firesOn === "absence");
  if (state.groups.some(isWaiting)) return nowMs;
  return Math.max(Math.min(state.changesMs ?? Infinity, state.due[0]?.[0] ?? Infinity), state.pace?.untilMs ?? 0);
}

export async function judgeTable(
  rule: TableRule,
  { table: saved, sinceMs, undecrypted }: RuleState,
  check: TableCheck,
): Promise<{ table: TableState; conditions: AlertCondition[]; nextMs: number }> {
  const { store, problems, nowMs, hurriesAtMs } = check;
  const firstEndMs = sinceMs + rule.windowMs;
  const before = saved ?? { judgedMs: firstEndMs, changesMs: firstEndMs, due: [], groups: [], sources: [] };
  // The windows that were judged without an identity lacked the encrypted lines.
  const misjudged: TimeSpanMs[] =
    undecrypted && check.reader.identities.length > 0 ? [[undecrypted.judgedMs - rule.windowMs, nowMs - 1]] : [];
  let state: TableState = {
    ...before,
    resumedMs: check.wasStoreAway ? nowMs : before.resumedMs,
    due: joinedSpans([...before.due, ...misjudged, ...(await spansToJudge(rule, check))], rule.windowMs),
    groups: withDismissals(rule, before.groups, check.alerts),
    sources: sourcesAfter(before.sources, check.archives, nowMs),
  };
  const hasWork =
    isStale(state, nowMs) || state.groups.some((group) => needsSample(rule, group, nowMs)) || problems.all().length > 0;
  const isPaused = hasWork && nowMs < (state.pace?.untilMs ?? 0);
  if (hasWork && !isPaused) {
    const reader = new WindowReader(store, rule, check.reader, firstEndMs, state.isBusy);
    state = await catchUp(state, { rule, reader, problems, firstEndMs, nowMs, hurriesAtMs });
  }

  const { judgedMs, sources, problem, resumedMs } = state;
  const shipping = new Shipping(rule, check.findHosts, sources, nowMs, resumedMs);
  const knownMs = hasWork ? judgedMs : nowMs;
  const isPartial = problem !== undefined || state.due.some(([fromMs]) => fromMs < judgedMs && !isPaused);
  const circumstances = { rule, shipping, nowMs, firstEndMs, judgedMs, knownMs, isPartial };
  const judge = (group: AlertGroup): Promise<AlertGroup> => withVerdict(group, circumstances);
  const judged = await pMap(withAwaitedGroup(rule, state.groups), judge, { concurrency: 16 });
  const listed = withListing(new Map(before.groups.map((group) => [group.id, group])), judged);
  const { groups, isCut } = groupsToKeep(rule, listed, nowMs);
  if (isCut) problems.add(`it watches over ${MAX_ROWS} groups`, "Group by a field that has fewer values.");
  const table = { ...state, groups };
  return { table, conditions: conditionsOf(rule, groups), nextMs: nextCheckMs(rule, table, nowMs) };
}
