/**
 * The engine's entry point, for the reading commands, alert rules and the console. Make a query with `parseQuery` or
 * `grepFilter`, and run it with `runQuery`. docs/reference/query.md describes the language.
 */

import { UsageError } from "../../base/errors.ts";
import type { Fields } from "../../lines/fields/values.ts";
import type { Archive } from "../../storage/catalog/archive.ts";
import type { Filter } from "../../storage/catalog/select.ts";
import type { TimeRange } from "../../storage/catalog/time-range.ts";
import { abortable } from "../../storage/store/intercept.ts";
import type { Stores } from "../../storage/store/several.ts";
import { onceForEachProblem } from "../search/merge.ts";
import type { LogLine } from "./fields/log-line.ts";
import type { ValueNotes } from "./fields/value-notes.ts";
import type { ParsedQuery } from "./language/syntax.ts";
import { FieldReaders } from "./match/matcher.ts";
import type { Rows } from "./pipes/pipe.ts";
import { wherePipe } from "./pipes/where.ts";
import { hasBaselineArchive, NO_BASELINE } from "./run/baseline.ts";
import { aggregatedRows, orderedLines } from "./run/first-rows.ts";
import { inSlices } from "./run/in-slices.ts";
import { throughPipes } from "./run/later-pipes.ts";
import { reportMissingFields } from "./run/missing-fields.ts";
import type { QueryOptions } from "./run/options.ts";
import { narrowedSelection, type PipeOptions, pipeSettingsOf, planQuery, type QueryPlan } from "./run/plan.ts";
import { ScanSession } from "./run/scan-session.ts";
import { notesOnEmptySubqueries, withSubqueryValues } from "./run/subqueries.ts";

function checkBaseline({ scan }: QueryPlan, selection: Filter): void {
  if (scan.aggregate?.kind !== "patterns") {
    throw new UsageError("a baseline works only with patterns", { advice: "Write the query as 'FILTER | patterns'." });
  }
  if (selection.sinceMs === undefined) {
    throw new UsageError("a baseline needs the start of the range to compare", {
      advice: "Add --since, as in --since 1h.",
    });
  }
}

/** The values of `in()` become part of a statement, which an engine keeps in its history for other people to see. */
function refuseIfEncrypted({ stream, manifest }: Archive, isCandidate: boolean): void {
  if (!isCandidate || !manifest?.encrypted) return;
  throw new UsageError(
    `the query inside in() reads the encrypted stream ${stream}, and --engine would send its values away`,
    {
      advice: "Leave out --engine, or keep that stream out of the inner query.",
    },
  );
}

/** A query inside `in()` reads the same selection, and reports its problems, but shares nothing else. */
function subqueryOptions(options: QueryOptions): QueryOptions {
  const { identities, signal, order, wholeEntries, timeZone, maxGroups, nowMs, ignoresColumns } = options;
  const { onUnread, onWarning, onApproximate, onMissingField } = options;
  const listeners = { onUnread, onWarning, onApproximate, onMissingField };
  const choices = { order, wholeEntries, timeZone, maxGroups, nowMs, ignoresColumns };
  const feedsSql = options.sql !== undefined || options.onArchive === refuseIfEncrypted;
  return { ...listeners, ...choices, identities, signal, onArchive: feedsSql ? refuseIfEncrypted : undefined };
}

/**
 * The rows of a query's result, in batches, as they become known. If `query.columns` is undefined, each row is a
 * LogLine. Leaving the loop early ends all work. What cannot be read goes to `onUnread`.
 */
export async function* runQuery(
  stores: Stores,
  selection: Filter,
  asked: ParsedQuery,
  askedOptions: QueryOptions,
): AsyncGenerator<Fields[]> {
  const options = { ...askedOptions, ...onceForEachProblem(askedOptions) };
  if (options.sql) (await import("./sql/refusals.ts")).checkForSql(stores, planQuery(asked, selection, options));
  const query = await withSubqueryValues(asked, (inner) =>
    runQuery(stores, selection, inner, subqueryOptions(options)),
  );
  for (const note of notesOnEmptySubqueries(query, selection)) options.onApproximate?.(note);
  const plan = planQuery(query, selection, options);
  if (options.baselineMs !== undefined) {
    checkBaseline(plan, selection);
    const narrowed = narrowedSelection(selection, query.filter);
    if (options.onApproximate && !(await hasBaselineArchive(stores, narrowed, options.baselineMs, plan.scan.nowMs)))
      options.onApproximate(`${NO_BASELINE}, so every pattern is shown as new`);
  }
  const ended = new AbortController();
  const signal = options.signal ? AbortSignal.any([options.signal, ended.signal]) : ended.signal;
  try {
    const labels = selection.labels ?? (plan.readsLabels ? {} : undefined);
    const session = await ScanSession.open(
      stores,
      narrowedSelection({ ...selection, labels }, query.filter),
      plan.scan,
      options,
      signal,
    );
    const { sinceMs, untilMs, includeUndated } = selection;
    const range = { sinceMs, untilMs, includeUndated };
    const { aggregate } = plan.scan;
    const first = aggregate
      ? aggregatedRows(session, aggregate, range, options)
      : orderedLines(session, range, options);
    const readers = new FieldReaders(session.valueNotes);
    const context = { settings: plan.scan, readers, onNote: (note: string) => options.onApproximate?.(note) };
    for await (const rows of throughPipes(
      options.signal && !aggregate ? inSlices(first) : first,
      plan.laterPipes,
      context,
    )) {
      signal.throwIfAborted();
      if (rows.length > 0) yield rows;
    }
    for (const note of readers.notes.sentences()) context.onNote(note);
    const seenLater = aggregate ? [] : readers.seenNames();
    const fields = plan.lineFields.filter((name) => session.seenFields.has(name) || !seenLater.includes(name));
    await reportMissingFields(abortable(stores, signal), session, fields, options);
  } finally {
    ended.abort();
  }
}

interface LinesOptions extends PipeOptions, Pick<QueryOptions, "onApproximate"> {
  /** The time range that the lines are from, for `rate()` and `fill`. */
  readonly range: TimeRange;
  /** Takes the counts of the values that the query could not use. */
  readonly valueNotes?: ValueNotes;
}

/**
 * Runs a query, with its filter, on lines that have been read already, so that several queries can share one read. The
 * query must have no `in()`. The lines are left as they are.
 */
export async function* runOnLines(
  lines: AsyncIterable<readonly LogLine[]> | Iterable<readonly LogLine[]>,
  { filter, pipes }: ParsedQuery,
  options: LinesOptions,
): Rows {
  async function* copies(): Rows {
    for await (const batch of lines) yield batch.map((line) => line.copy());
  }
  const settings = pipeSettingsOf(options.range, options);
  const onNote = (note: string): void => options.onApproximate?.(note);
  const readers = new FieldReaders(options.valueNotes);
  yield* throughPipes(copies(), [wherePipe(filter), ...pipes], { settings, readers, onNote });
  for (const note of readers.notes.sentences()) onNote(note);
}
