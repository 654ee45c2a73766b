/** Runs a query on a fleet's latest lines, and then on each line that arrives: for `tail`, `query -f` and the console. */

import { asTheyCome } from "../../../base/as-they-come.ts";
import { UsageError } from "../../../base/errors.ts";
import type { Fields } from "../../../lines/fields/values.ts";
import type { Filter } from "../../../storage/catalog/select.ts";
import { fromEachStore, type Stores } from "../../../storage/store/several.ts";
import { located } from "../../search/across-stores.ts";
import { findArrivals, type NewLines } from "../../search/live/follow.ts";
import { type PollOptions, pollArrivals } from "../../search/live/poll.ts";
import type { LogLine } from "../fields/log-line.ts";
import type { ParsedQuery } from "../language/syntax.ts";
import { FieldReaders } from "../match/matcher.ts";
import { definitionOf, PIPES, rowLimitOf, subqueriesOf } from "../pipes/table.ts";
import { throughPipes } from "../run/later-pipes.ts";
import { reportMissingFields } from "../run/missing-fields.ts";
import type { QueryOptions } from "../run/options.ts";
import { narrowedSelection, planQuery } from "../run/plan.ts";
import { ScanSession } from "../run/scan-session.ts";
import { arrivedLines } from "./arrivals.ts";
import { latestLines, type StoreArrivals } from "./latest.ts";

export interface FollowOptions extends Omit<QueryOptions, "order" | "baselineMs">, Pick<PollOptions, "onOutageOver"> {
  /** How many of the latest matches come first. */
  readonly latestCount: number;
  /** The pause between two looks at the store. Undefined to end after the latest matches. */
  readonly pollMs: number | undefined;
  /** Called once the rows of the latest matches have been taken, and before any later line is looked for. */
  onCaughtUp?(found: { readonly matches: number; readonly hasRecentArchives: boolean }): Promise<void>;
}

/** Throws UsageError for a query that cannot work on a live stream. */
function checkFollowable(query: ParsedQuery, hasContext: boolean): void {
  const waiting = query.pipes.find((pipe) => !definitionOf(pipe).canFollow);
  if (waiting) {
    const able = PIPES.flatMap(({ canFollow, syntax }) => (canFollow && syntax ? syntax.names[0] : []));
    throw new UsageError(`${waiting.kind} needs all of its rows first, so it cannot follow new lines`, {
      advice: `Use only the pipes ${able.join(", ")}. To watch a count, write an alert rule.`,
    });
  }
  if (subqueriesOf(query).length > 0) {
    throw new UsageError("in() takes its values only once, so it cannot follow new lines", {
      advice: "Run its query first, and give the values as FIELD:(a OR b).",
    });
  }
  if (hasContext && query.pipes.some((pipe) => rowLimitOf(pipe) !== undefined))
    throw new UsageError("a limit cannot be combined with lines of context while following", {
      advice: "Leave one out.",
    });
}

/** Goes on through an outage of the store. With `pollMs`, only a limit or `signal` ends it. */
export async function* followQuery(
  stores: Stores,
  asked: Filter,
  query: ParsedQuery,
  options: FollowOptions,
): AsyncGenerator<Fields[]> {
  checkFollowable(query, options.context !== undefined);
  const { latestCount, pollMs, identities, onWarning, onOutageOver } = options;
  const selection = narrowedSelection(asked, query.filter);
  const plan = planQuery(query, selection, { ...options, order: "oldest-first" });
  const ended = new AbortController();
  const signal = options.signal ? AbortSignal.any([options.signal, ended.signal]) : ended.signal;
  // The latest matches may be anywhere in a chunk, so the scan must not cut them to the query's limit.
  const session = await ScanSession.open(stores, selection, { ...plan.scan, limit: undefined }, options, signal);
  const readers = new FieldReaders(session.valueNotes);

  async function* laterArrivals({ store, arrivals }: StoreArrivals, pauseMs: number): AsyncGenerator<NewLines> {
    const polling = { pollMs: pauseMs, signal, identities, onWarning, onOutageOver };
    for await (const later of pollArrivals(store, selection, arrivals, polling))
      yield { ...later, files: later.files.map((file) => located(stores, store, file)) };
  }

  async function* lines(): AsyncGenerator<LogLine[]> {
    const recent = await fromEachStore(stores, async (store) => [
      { store, arrivals: await findArrivals(store, selection, { archives: [], lines: [] }, identities) },
    ]);
    const reading = { stores, selection, session, reader: { ...session.listeners, identities } };
    const latest = latestCount > 0 ? await latestLines(reading, recent, latestCount) : [];
    yield latest;
    for (const note of readers.notes.sentences()) options.onApproximate?.(note);
    const fields = plan.lineFields.filter(
      (name) => session.seenFields.has(name) || !readers.seenNames().includes(name),
    );
    await reportMissingFields(stores, session, fields, options);
    const matches = latest.filter(({ isMatch }) => isMatch).length;
    await options.onCaughtUp?.({
      matches,
      hasRecentArchives: recent.some(({ arrivals }) => arrivals.files.length > 0),
    });
    if (pollMs === undefined) return;
    for await (const arrivals of asTheyCome(recent.map((first) => laterArrivals(first, pollMs))))
      yield* arrivedLines(session, arrivals, selection);
  }

  try {
    const onNote = (note: string): void => options.onApproximate?.(note);
    for await (const rows of throughPipes(lines(), plan.laterPipes, { settings: plan.scan, readers, onNote }))
      if (rows.length > 0) yield rows;
  } finally {
    ended.abort();
  }
}
