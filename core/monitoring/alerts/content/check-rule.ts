/** One check of one rule. Its state and its notes are saved together, so checks may overlap or be cut short. */
import type { AgeIdentity } from "../../../base/age/keys.ts";
import type { AlertCondition } from "../../../base/conditions.ts";
import { DAY_MS, HOUR_MS } from "../../../base/units.ts";
import type { LogLine } from "../../../reading/query/fields/log-line.ts";
import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import { decodeDocument, encodeDocument, updateDocument } from "../../../storage/store/documents.ts";
import type { Store } from "../../../storage/store/store.ts";
import { type Note, postNote } from "../inbox.ts";
import { type Alert, findingsScope } from "../ledger.ts";
import { findArrivedLines, isEncryptedFile } from "./arrived-lines.ts";
import { judgeBursts } from "./bursts.ts";
import { judgeTable } from "./judge-table.ts";
import { OutOfTimeError, Problems } from "./problems.ts";
import { type ContentAlertRule, isTableRule } from "./rule.ts";
import type { HostFinder } from "./shipping.ts";
import { RULE_STATE, type RuleState, stateKey, type TableProblem, type TableState } from "./state.ts";

/** A state from further in the future than this was made while a clock was wrong. */
const CLOCK_SKEW_MS = HOUR_MS;
/** A maintainer with an identity is taken to be at work if it has checked the rule today or yesterday. */
const IDENTITY_EXPECTED_MS = 2 * DAY_MS;

export interface RuleCheck {
  /** The store for the rule's state and notes. */
  readonly store: Store;
  /** The store from which lines are read. */
  readonly linesStore: Store;
  readonly identities: readonly AgeIdentity[];
  readonly findHosts: HostFinder;
  /** The rule's alerts in the ledger. */
  readonly alerts: readonly Alert[];
  /** True if an earlier check has raised `rule-failing`. */
  readonly isFailing: boolean;
  readonly lateKeys: readonly string[];
  /** Every rule of a check is judged at one time, so that their windows share their reads. */
  readonly startedMs: number;
  readonly hurriesAtMs: number;
  /** True if this machine could not reach the store the last time that it tried. */
  readonly wasStoreAway: boolean;
}

export interface RuleResult {
  readonly problems: readonly TableProblem[];
  /** True if this check has no identity, and another check that has one will read the encrypted lines. */
  readonly leavesEncrypted: boolean;
  /** Set if this check has begun to pace the rule. */
  readonly newPace: TableState["pace"];
  readonly sinceMs: number;
  /** The next time at which the rule has something to do, even if nothing arrives. */
  readonly nextMs: number;
}

/** A rule that runs out of time again and again gives up the rest of what has arrived, or it would never catch up. */
async function* whileThereIsTime(batches: AsyncIterable<LogLine[]>, problems: Problems): AsyncGenerator<LogLine[]> {
  try {
    yield* batches;
  } catch (error) {
    if (!(error instanceof OutOfTimeError)) throw error;
    problems.add(`${error.message} again, and has left some lines uncounted`, error.advice);
  }
}

/** A burst's alert ends by itself. It is kept for another window if lines that might prolong it could not be read. */
function burstConditions(
  rule: ContentAlertRule,
  { conditions = [] }: RuleState,
  check: RuleCheck,
  isPartial: boolean,
): AlertCondition[] {
  const isOpen = check.alerts.some(({ resolvedMs }) => resolvedMs === undefined);
  const open = conditions.filter(({ lapsesMs = 0 }) => lapsesMs > check.startedMs);
  return isPartial && isOpen ? open.map((each) => ({ ...each, lapsesMs: Date.now() + rule.windowMs })) : open;
}

/** Encrypted lines wait for a check that has an identity which can open at least some of them. */
function undecryptedAfter(
  state: RuleState,
  files: readonly ArchivedFile[],
  check: RuleCheck,
  problems: Problems,
): RuleState["undecrypted"] {
  const { undecryptedKeys } = problems;
  const isOpened = (file: ArchivedFile): boolean =>
    isEncryptedFile(file) && !file.some(({ key }) => undecryptedKeys.has(key));
  if (check.identities.length > 0 && (undecryptedKeys.size === 0 || files.some(isOpened))) return undefined;
  if (state.undecrypted || undecryptedKeys.size === 0) return state.undecrypted;
  const { seen, checkedMs = check.startedMs, table, sinceMs } = state;
  return { seen, checkedMs, judgedMs: table?.judgedMs ?? sinceMs };
}

async function judge(
  rule: ContentAlertRule,
  state: RuleState,
  check: RuleCheck,
  problems: Problems,
): Promise<[RuleState, number]> {
  const { linesStore: store, identities } = check;
  const nowMs = Math.max(check.startedMs, state.table?.judgedMs ?? 0);
  const reader = { identities, onUnread: problems.onUnread, wholeEntries: rule.settings.entries };
  const { files, lines, seen } = await findArrivedLines(store, rule, state, reader, check.lateKeys);
  const checkedMs = nowMs - (nowMs % DAY_MS);
  const afterReading = (): RuleState => ({
    ...state,
    seen,
    checkedMs,
    undecrypted: undecryptedAfter(state, files, check, problems),
    identityMs: identities.length > 0 ? checkedMs : state.identityMs,
  });
  if (isTableRule(rule)) {
    const { table, conditions, nextMs } = await judgeTable(rule, state, {
      ...check,
      store,
      reader,
      problems,
      archives: files.flat(),
      lines,
      nowMs,
    });
    return [{ ...afterReading(), table, conditions }, nextMs];
  }
  const counted = check.isFailing ? whileThereIsTime(lines, problems) : lines;
  const { times, condition } = await judgeBursts(rule, state.times, counted, nowMs);
  const isPartial = problems.all().some(({ isEncrypted }) => !isEncrypted);
  const conditions = condition ? [condition] : burstConditions(rule, state, check, isPartial);
  return [{ ...afterReading(), times, conditions }, Infinity];
}

/** The state that a check starts from. An edited rule keeps its alerts, and judges its last window by the new text. */
function startingState(rule: ContentAlertRule, kept: RuleState | undefined, nowMs: number): RuleState {
  const hashes = { rule: rule.hash, groupsHash: rule.groupsHash };
  const sinceMs = nowMs - rule.windowMs;
  if (kept?.rule === rule.hash) return { ...kept, ...hashes };
  if (!kept?.table)
    return { ...hashes, sinceMs, times: [], seen: { archives: [], lines: [] }, conditions: kept?.conditions };
  const table: TableState = { ...kept.table, due: [...kept.table.due, [sinceMs, nowMs - 1]] };
  return { ...kept, ...hashes, sinceMs: Math.min(kept.sinceMs, sinceMs), table };
}

const canonical = (state: RuleState): string => JSON.stringify(RULE_STATE.schema.parse(state));

/** The lists of conditions that the ledger must be told, in order. */
function newsOf(
  rule: ContentAlertRule,
  saved: RuleState | undefined,
  isContinued: boolean,
  next: RuleState,
  check: RuleCheck,
): AlertCondition[][] {
  const { conditions = [] } = next;
  const hasOpenAlerts = check.alerts.some(({ resolvedMs }) => resolvedMs === undefined);
  if (saved && !isContinued) return conditions.length > 0 ? [[], conditions] : [[]];
  const isChanged = canonical(next) !== canonical({ ...next, conditions: saved?.conditions ?? [] });
  // The ledger ends a burst's alert by itself. A rule whose state was removed may have left other alerts open.
  const isNews = rule.table ? isChanged || (!saved && hasOpenAlerts) : isChanged && conditions.length > 0;
  return isNews ? [conditions] : [];
}

async function postOutbox(store: Store, key: string, { outbox = [], order = 0 }: RuleState): Promise<void> {
  if (outbox.length === 0) return;
  for (const note of outbox) await postNote(store, note);
  await updateDocument(store, RULE_STATE, key, (current) => {
    const unposted = current?.outbox?.filter((note) => note.order > order) ?? [];
    return current && { ...current, outbox: unposted.length > 0 ? unposted : undefined };
  });
}

export async function checkRule(rule: ContentAlertRule, check: RuleCheck): Promise<RuleResult> {
  const { store, startedMs } = check;
  const key = stateKey(rule.name);
  const stored = await store.get(key);
  const saved = stored && decodeDocument(RULE_STATE, stored.body, `${store.location}/${key}`);
  const isSameRule = saved !== undefined && (saved.rule === rule.hash || saved.groupsHash === rule.groupsHash);
  const isContinued = isSameRule && (saved.table?.judgedMs ?? 0) < startedMs + CLOCK_SKEW_MS;
  const start = startingState(rule, isContinued ? saved : undefined, startedMs);
  const problems = new Problems(rule.name);
  const [judged, nextMs] = await judge(rule, start, check, problems);

  const firstOrder = Math.max((saved?.order ?? 0) + 1, Date.now());
  const notes = newsOf(rule, saved, isContinued, judged, check).map(
    (conditions, at): Note => ({ scope: findingsScope(rule.name), order: firstOrder + at, conditions }),
  );
  const outbox = [...(saved?.outbox ?? []), ...notes];
  const next = {
    ...judged,
    order: notes.at(-1)?.order ?? saved?.order,
    outbox: outbox.length > 0 ? outbox : undefined,
  };
  const isUnchanged = saved !== undefined && canonical(next) === canonical(saved);
  const unlessChanged = stored ? { ifVersion: stored.version } : ({ ifAbsent: true } as const);
  // If another check has saved first, its state and notes count. Lines that it has not seen are found next time.
  const isSaved = isUnchanged || (await store.put(key, encodeDocument(RULE_STATE, next), unlessChanged));
  if (isSaved) await postOutbox(store, key, next);

  // A paced rule that has read nothing this time still has the problem of its last judgement.
  const found = problems.all();
  const { problem, pace } = next.table ?? {};
  return {
    problems: found.length === 0 && problem ? [problem] : found,
    leavesEncrypted: check.identities.length === 0 && startedMs - (next.identityMs ?? 0) < IDENTITY_EXPECTED_MS,
    newPace: saved?.table?.pace ? undefined : pace,
    sinceMs: next.sinceMs,
    nextMs: isSaved ? nextMs : startedMs,
  };
}
