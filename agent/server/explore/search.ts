/** Turns a search from the page into the arguments of the query engine, and into the same query for a shell. */

import type { Filter } from "../../../core/catalog/select.ts";
import { UsageError } from "../../../core/errors.ts";
import { LABEL_NAME, LABEL_NAME_RULE, LABEL_VALUE, LABEL_VALUE_RULE, labelPairs } from "../../../core/labels.ts";
import { parseQuery } from "../../../core/query/language/parse.ts";
import type { ParsedQuery } from "../../../core/query/language/syntax.ts";
import { isAggregate, isLineStep, subqueriesOf } from "../../../core/query/pipes/table.ts";
import type { QueryOptions } from "../../../core/query/run/options.ts";
import { readingScope } from "../../../core/settings/bind-templates.ts";
import { shellWord } from "../../../core/shell-word.ts";
import { storesOf } from "../../../core/store/several.ts";
import { knownTimeZone } from "../../../core/time-zone.ts";
import { parseMoment } from "../../../core/timestamps/moment.ts";
import { formatExactDuration, parseDuration } from "../../../core/units.ts";
import type { Search } from "../api.ts";
import { type Job, readerOf, type StreamingJob } from "../job.ts";

const PROGRESS_PAUSE_MS = 150;

export interface PreparedSearch {
  readonly query: ParsedQuery;
  readonly selection: Filter;
  readonly options: QueryOptions;
}

function momentOf(text: string | undefined, nowMs: number, timeZone: string | undefined): number | undefined {
  if (!text?.trim()) return undefined;
  const ms = parseMoment(text, nowMs, timeZone);
  if (ms !== undefined) return ms;
  throw new UsageError(`${JSON.stringify(text)} is not a time`, {
    advice: "Give a date (2026-03-01), a time (2026-03-01 14:30), an age (90m, 2h, 7d) or a timestamp from a log.",
  });
}

/** An empty list selects everything, as an absent flag does. */
function sourcesOf({ hosts, labels = {} }: Search): Pick<Filter, "hosts" | "labels"> {
  if (hosts?.includes("")) throw new UsageError("a host's glob is empty", { advice: "Give a name, or * for all." });
  const asked = Object.entries(labels).filter(([, globs]) => globs.length > 0);
  const [wrong] =
    asked.find(([name, globs]) => !LABEL_NAME.test(name) || !globs.every((glob) => LABEL_VALUE.test(glob))) ?? [];
  if (wrong !== undefined) {
    throw new UsageError(`the filter for the label ${JSON.stringify(wrong)} is not valid`, {
      advice: `Write NAME=VALUE. A name has ${LABEL_NAME_RULE}, and a value ${LABEL_VALUE_RULE}.`,
    });
  }
  return { hosts: hosts?.length ? hosts : undefined, labels: asked.length > 0 ? Object.fromEntries(asked) : undefined };
}

function selectionOf(search: Search, nowMs: number): Filter {
  const { since, until, timeZone, includeUndated } = search;
  if (timeZone !== undefined && !knownTimeZone(timeZone)) {
    throw new UsageError(`${JSON.stringify(timeZone)} is not a time zone`, { advice: "Choose UTC or local time." });
  }
  const [sinceMs, untilMs] = [momentOf(since, nowMs, timeZone), momentOf(until, nowMs, timeZone)];
  if (sinceMs !== undefined && untilMs !== undefined && sinceMs > untilMs) {
    throw new UsageError(`the start ${since} is later than the end ${until}`, { advice: "Swap them." });
  }
  return { ...sourcesOf(search), sinceMs, untilMs, includeUndated };
}

function baselineOf({ baseline }: Search, { sinceMs, untilMs }: Filter, nowMs: number): number | undefined {
  if (baseline === undefined) return undefined;
  const ms = baseline === "previous" ? (untilMs ?? nowMs) - (sinceMs ?? 0) : parseDuration(baseline);
  if (ms !== undefined) return ms;
  throw new UsageError(`${JSON.stringify(baseline)} is not a length of time`, { advice: "Write 1h, 1d or 7d." });
}

/** Throws UsageError for a mistake in the query or in its times. */
export function prepareSearch(job: StreamingJob, search: Search): PreparedSearch {
  const nowMs = Date.now();
  const selection = selectionOf(search, nowMs);
  const baselineMs = baselineOf(search, selection, nowMs);
  const reader = readerOf(job);
  let reportedAtMs = 0;
  const options: QueryOptions = {
    ...reader,
    signal: job.signal,
    order: search.isOldestFirst ? "oldest-first" : "newest-first",
    timeZone: search.timeZone,
    baselineMs,
    nowMs,
    ignoresColumns: job.context.settings.columns?.enabled === false,
    onProgress(progress) {
      if (Date.now() - reportedAtMs < PROGRESS_PAUSE_MS) return;
      reportedAtMs = Date.now();
      void job.send({ type: "progress", ...progress });
    },
    onApproximate: reader.onWarning,
    onMissingField: (name, nearest) =>
      reader.onWarning(`no line has the field ${name}`, nearest[0] && `Did you mean ${nearest.join(" or ")}?`),
  };
  const templateScope = readingScope(job.context.settings);
  return {
    query: parseQuery(search.query, { hasBaseline: baselineMs !== undefined, templateScope }),
    selection,
    options,
  };
}

/** False for a query that sums up all of its lines, before any pipe such as `limit` or `dedup` could choose among them. */
function dependsOnOrder(query: ParsedQuery): boolean {
  const first = query.pipes.find((pipe) => !isLineStep(pipe));
  return !first || !isAggregate(first) || subqueriesOf(query).length > 0;
}

/** The `cordwood query` command that gives the same result. */
export function commandFor(job: Job, search: Search, { query, selection, options }: PreparedSearch): string {
  const valued = {
    "--since": search.since,
    "--until": search.until,
    "--tz": search.timeZone,
    "--baseline": options.baselineMs && formatExactDuration(options.baselineMs),
  };
  const switches = {
    "--include-undated": search.includeUndated,
    "--reverse": options.order === "newest-first" && dependsOnOrder(query),
    "--entries": !query.columns,
  };
  const text = search.query.trim() || "*";
  const words = [
    ...job.readingFlags,
    ...storesOf(job.stores).flatMap(({ location }) => ["--archive", location]),
    ...(selection.hosts ?? []).flatMap((glob) => ["--from-host", glob]),
    ...labelPairs(selection.labels).flatMap((pair) => ["--label", pair]),
    ...Object.entries(valued).flatMap(([flag, value]) => (value ? [flag, value] : [])),
    ...Object.entries(switches).flatMap(([flag, isOn]) => (isOn ? [flag] : [])),
    ...(text.startsWith("-") ? ["--", text] : [text]),
  ];
  return `cordwood query ${words.map(shellWord).join(" ")}`;
}
