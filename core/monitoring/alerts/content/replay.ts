/** Works out when a rule would have fired, had every line arrived at once. It changes nothing in the store. */
import type { AlertCondition } from "../../../base/conditions.ts";
import type { LogLine } from "../../../reading/query/fields/log-line.ts";
import { NO_BASELINE } from "../../../reading/query/run/baseline.ts";
import { runQuery } from "../../../reading/query/run-query.ts";
import type { Reader } from "../../../reading/search/unread.ts";
import type { Store } from "../../../storage/store/store.ts";
import { endOf, recordStretch } from "./presences.ts";
import { type ContentAlertRule, isTableRule, type TableRule } from "./rule.ts";
import { withSharedReads } from "./shared-reads.ts";
import type { AlertGroup, GroupPresence } from "./state.ts";
import { STEPS_IN_WINDOW } from "./window-ends.ts";
import { MAX_ROWS, WindowReader } from "./windows.ts";
import { burstCondition, groupCondition } from "./wording.ts";

export interface Firing {
  readonly condition: AlertCondition;
  readonly firedMs: number;
  /** Undefined if the alert is still open at the end of the range. */
  readonly resolvedMs: number | undefined;
}

/** The rule is taken to be new at `sinceMs`, so it looks back one window from then. */
export interface ReplayRange {
  readonly sinceMs: number;
  readonly untilMs: number;
}

async function burstFirings(
  store: Store,
  rule: ContentAlertRule,
  range: ReplayRange,
  reader: Reader,
): Promise<Firing[]> {
  const { windowMs, selection, settings } = rule;
  const bursts: Array<{ fromMs: number; toMs: number; most: number; sample: LogLine }> = [];
  let times: number[] = [];
  let first = 0;
  const read = { ...selection, sinceMs: range.sinceMs - windowMs, untilMs: range.untilMs };
  for await (const lines of runQuery(store, read, rule.lines, { ...reader, wholeEntries: settings.entries })) {
    times = times.slice(first);
    first = 0;
    for (const line of lines as LogLine[]) {
      times.push(line.timeMs);
      while ((times[first] ?? Infinity) < line.timeMs - windowMs) first++;
      const count = times.length - first;
      const last = bursts.at(-1);
      if (count < (settings.count ?? 1)) continue;
      const fromMs = Math.max(line.timeMs, range.sinceMs);
      const burst = { fromMs, toMs: fromMs + windowMs, most: count, sample: line };
      if (!last || fromMs >= last.toMs) bursts.push(burst);
      else Object.assign(last, count > last.most ? { ...burst, fromMs: last.fromMs } : { toMs: burst.toMs });
    }
  }
  return bursts.map(({ fromMs, toMs, most, sample }) => ({
    condition: burstCondition(rule, most, sample, fromMs - windowMs),
    firedMs: fromMs,
    resolvedMs: toMs <= range.untilMs ? toMs : undefined,
  }));
}

/**
 * The gaps after each of a group's presences (the times in which it had a row), each with the row that was last seen.
 */
function gapsOf({ presences }: AlertGroup): GroupPresence[] {
  return presences.flatMap(({ toMs, sighting }, at) =>
    toMs === undefined ? [] : { fromMs: toMs, toMs: presences[at + 1]?.fromMs, sighting },
  );
}

/** A row that comes back within a step, as a value at its threshold does, raises no second alert. */
function withoutFlicker(presences: readonly GroupPresence[], { windowMs }: ContentAlertRule): GroupPresence[] {
  const joined: GroupPresence[] = [];
  for (const presence of presences) {
    const last = joined.at(-1);
    if (last && presence.fromMs - endOf(last) <= windowMs / STEPS_IN_WINDOW) last.toMs = presence.toMs;
    else joined.push({ ...presence });
  }
  return joined;
}

function absencesOf(groups: readonly AlertGroup[], { sinceMs }: ReplayRange): GroupPresence[] {
  const firstRowMs = groups.reduce((least, { presences }) => Math.min(least, presences[0]?.fromMs ?? least), Infinity);
  const beforeAnyRow = firstRowMs > sinceMs ? [{ fromMs: sinceMs, toMs: firstRowMs }] : [];
  return [...beforeAnyRow, ...groups.flatMap(gapsOf)];
}

async function tableFirings(store: Store, rule: TableRule, range: ReplayRange, reader: Reader): Promise<Firing[]> {
  const { sinceMs: firstEndMs, untilMs } = range;
  const windows = new WindowReader(store, rule, reader, firstEndMs);
  const groups = new Map<string, AlertGroup>();
  for (let judgedMs = firstEndMs - 1; judgedMs < untilMs; ) {
    const stretch = await windows.stretch(judgedMs, untilMs);
    await recordStretch(rule, groups, stretch, { firstEndMs, judgedMs });
    judgedMs = stretch.toMs;
  }
  if (windows.hasTooManyRows) reader.onWarning?.(`some windows have over ${MAX_ROWS} rows, and the rest are left out`);
  if (windows.lacksBaseline) reader.onWarning?.(`some windows are left out, because ${NO_BASELINE}`);
  const all = [...groups.values()];
  const lasts = (span: GroupPresence): boolean => Math.min(endOf(span), untilMs) - span.fromMs >= rule.forMs;
  const spans =
    rule.table.firesOn === "absence"
      ? absencesOf(all, range).filter(lasts)
      : all.flatMap(({ presences }) => withoutFlicker(presences.filter(lasts), rule));
  return spans.map((span) => ({
    condition: groupCondition(rule, span.sighting, span.fromMs),
    firedMs: span.fromMs + rule.forMs,
    resolvedMs: endOf(span) <= untilMs ? span.toMs : undefined,
  }));
}

/** In the order of their firing. */
export async function replayRule(
  store: Store,
  rule: ContentAlertRule,
  range: ReplayRange,
  reader: Reader,
): Promise<Firing[]> {
  const firings = isTableRule(rule)
    ? await tableFirings(withSharedReads(store), rule, range, reader)
    : await burstFirings(store, rule, range, reader);
  return firings.sort((a, b) => a.firedMs - b.firedMs);
}
