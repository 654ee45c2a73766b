/** Turns a search from the page into the arguments of the query engine. */

import { UsageError } from "../../../core/base/errors.ts";
import { LABEL_NAME, LABEL_NAME_RULE, LABEL_VALUE, LABEL_VALUE_RULE } from "../../../core/base/labels.ts";
import { parseDuration } from "../../../core/base/units.ts";
import { parseQuery } from "../../../core/reading/query/language/parse.ts";
import type { ParsedQuery } from "../../../core/reading/query/language/syntax.ts";
import type { QueryOptions } from "../../../core/reading/query/run/options.ts";
import { readingScope } from "../../../core/settings/bind-templates.ts";
import type { Filter } from "../../../core/storage/catalog/select.ts";
import type { Search } from "../api.ts";
import type { StreamingJob } from "../job.ts";
import { takesWholeEntries } from "./entries.ts";
import { readerOf } from "./reader.ts";
import { rangeOf } from "./times.ts";

const PROGRESS_PAUSE_MS = 150;

export interface PreparedSearch {
  readonly text: string;
  readonly query: ParsedQuery;
  readonly selection: Filter;
  readonly options: QueryOptions;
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

function baselineOf({ baseline }: Search, { sinceMs, untilMs }: Filter, nowMs: number): number | undefined {
  if (baseline === undefined) return undefined;
  const ms = baseline === "previous" ? (untilMs ?? nowMs) - (sinceMs ?? 0) : parseDuration(baseline);
  if (ms !== undefined) return ms;
  throw new UsageError(`${JSON.stringify(baseline)} is not a length of time`, { advice: "Write 1h, 1d or 7d." });
}

/** Throws UsageError for a mistake in the query or in its times. */
export function prepareSearch(job: StreamingJob, search: Search): PreparedSearch {
  const nowMs = Date.now();
  const selection = { ...sourcesOf(search), ...rangeOf(search, nowMs), includeUndated: search.includeUndated };
  const baselineMs = baselineOf(search, selection, nowMs);
  const templateScope = readingScope(job.context.settings);
  const query = parseQuery(search.query, { hasBaseline: baselineMs !== undefined, templateScope });
  const reader = readerOf(job);
  let reportedAtMs = 0;
  const options: QueryOptions = {
    ...reader,
    signal: job.signal,
    order: search.isOldestFirst ? "oldest-first" : "newest-first",
    wholeEntries: takesWholeEntries(query),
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
  return { text: search.query, query, selection, options };
}
