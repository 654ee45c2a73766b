/** Judges the windows of a rule whose answers may have changed since its last check, and no others. */

import { HOUR_MS } from "../../../base/units.ts";
import { NO_BASELINE } from "../../../reading/query/run/baseline.ts";
import { resultOrError } from "../../../storage/catalog/archive.ts";
import { recordStretch } from "./presences.ts";
import { OutOfTimeError, type Problems } from "./problems.ts";
import type { TableRule } from "./rule.ts";
import { type AlertGroup, joinedSpans, type TableState, type TimeSpanMs } from "./state.ts";
import { STEPS_IN_WINDOW } from "./window-ends.ts";
import { MAX_ROWS, type WindowReader } from "./windows.ts";

/**
 * When a window has more than this many bytes, the rule is paced: it reads no faster, on average, than BYTES_PER_MS.
 */
const PACED_BYTES = 64_000_000;
const BYTES_PER_MS = 1000;
const LONGEST_PAUSE_MS = HOUR_MS;

export interface CatchUp {
  readonly rule: TableRule;
  readonly reader: WindowReader;
  readonly problems: Problems;
  readonly firstEndMs: number;
  readonly nowMs: number;
  /** After this time, only the latest windows are judged. Older ones are left for the next check. */
  readonly hurriesAtMs: number;
}

/** Whether any window has to be judged. */
export function isStale({ due, changesMs = Infinity }: TableState, nowMs: number): boolean {
  return changesMs <= nowMs || due.some(([fromMs]) => fromMs < nowMs);
}

/** The ranges of window ends to judge, oldest first. A range leaves out its own start, and the last one ends now. */
function rangesToJudge({ due, changesMs = Infinity, judgedMs }: TableState, job: CatchUp): TimeSpanMs[] {
  const { rule, firstEndMs, nowMs } = job;
  const untilLeft = (ms: number): number => ms + rule.windowMs + 1;
  const ranges: TimeSpanMs[] = [
    ...due.map(([fromMs, toMs]): TimeSpanMs => [fromMs, untilLeft(toMs)]),
    [changesMs - 1, untilLeft(judgedMs)],
    [nowMs - 1, nowMs],
  ];
  const clipped = ranges.map(([fromMs, toMs]): TimeSpanMs => [Math.max(fromMs, firstEndMs - 1), Math.min(toMs, nowMs)]);
  return joinedSpans(clipped.filter(([fromMs, toMs]) => fromMs < toMs));
}

function paceAfter({ rule, reader, nowMs }: CatchUp): TableState["pace"] {
  const bytes = Math.round(reader.windowBytes);
  const pauseMs = Math.min(bytes / BYTES_PER_MS, rule.windowMs / STEPS_IN_WINDOW, LONGEST_PAUSE_MS);
  return bytes > PACED_BYTES ? { bytes, untilMs: nowMs + Math.round(pauseMs) } : undefined;
}

export async function catchUp(state: TableState, job: CatchUp): Promise<TableState> {
  const { rule, reader, problems, firstEndMs, nowMs } = job;
  const groups = new Map(state.groups.map((group): [string, AlertGroup] => [group.id, { ...group }]));
  const due = state.due.flatMap(([fromMs, toMs]): TimeSpanMs[] =>
    toMs >= nowMs ? [[Math.max(fromMs, nowMs), toMs]] : [],
  );
  let judgedMs = state.judgedMs;
  let changesMs = nowMs;

  /** Gives the time up to which the range has been dealt with. */
  const judgeFrom = async (fromMs: number, toMs: number): Promise<number> => {
    const stretch = await reader.stretch(fromMs, toMs);
    await recordStretch(rule, groups, stretch, { firstEndMs, judgedMs });
    judgedMs = Math.max(judgedMs, stretch.toMs);
    if (stretch.toMs === nowMs) changesMs = stretch.changesMs;
    return stretch.toMs;
  };
  for (const [startMs, toMs] of rangesToJudge(state, job)) {
    const recentMs = toMs === nowMs ? nowMs - rule.windowMs : toMs;
    for (let fromMs = startMs; fromMs < toMs; ) {
      if (fromMs < recentMs && Date.now() >= job.hurriesAtMs) {
        due.push([fromMs, recentMs]);
        fromMs = recentMs;
        continue;
      }
      const [reachedMs, error] = await resultOrError(judgeFrom(fromMs, toMs));
      if (error) problems.add(error.message, error.advice);
      if (error instanceof OutOfTimeError) due.push([fromMs, toMs]);
      // Windows that fail for another reason would fail again, and must not keep later ones from being judged.
      fromMs = reachedMs ?? (fromMs < recentMs && !(error instanceof OutOfTimeError) ? recentMs : toMs);
    }
  }
  if (reader.hasTooManyRows) problems.add(`its query gave over ${MAX_ROWS} rows`, "Keep fewer, with where or limit.");
  if (reader.lacksBaseline)
    problems.add(
      `${NO_BASELINE}, so no pattern can be called new`,
      "Shorten the baseline, or keep archives for longer. A new log needs only time.",
      true,
    );

  const [problem] = problems.all();
  const isPresent = [...groups.values()].some(({ presences }) => presences.some(({ toMs }) => toMs === undefined));
  // A row cannot appear without a new line, so a rule that has no row now need not judge windows as old lines leave
  // them.
  const isSettled = changesMs === Infinity || (rule.table.firesOn === "row" && !isPresent);
  return {
    ...state,
    judgedMs,
    changesMs: problem ? nowMs : isSettled ? undefined : changesMs,
    due: joinedSpans(due),
    isBusy: reader.isBusy || undefined,
    pace: paceAfter(job),
    problem,
    groups: [...groups.values()],
  };
}
