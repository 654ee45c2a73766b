/** A search in the forms that the user can copy: a command for a shell, and YAML for the settings file. */
import { stringify } from "yaml";
import { labelPairs } from "../../../core/base/labels.ts";
import { shellWord } from "../../../core/base/shell-word.ts";
import { formatExactDuration, parseDuration } from "../../../core/base/units.ts";
import type { ParsedQuery } from "../../../core/reading/query/language/syntax.ts";
import { isAggregate, isLineStep, subqueriesOf } from "../../../core/reading/query/pipes/table.ts";
import { MAX_WINDOW_MS } from "../../../core/settings/alerts.ts";
import { hasStrayControlCharacter } from "../../../core/settings/document.ts";
import { storesOf } from "../../../core/storage/store/several.ts";
import type { Copies, Search } from "../api.ts";
import type { RequestJob } from "../job.ts";
import type { PreparedSearch } from "./search.ts";

const MAX_TITLE_LENGTH = 60;

const textOf = ({ query }: Search): string => query.trim() || "*";

/** False for a query that sums up all of its lines, before any pipe such as `limit` or `dedup` could choose among them. */
function dependsOnOrder(query: ParsedQuery): boolean {
  const first = query.pipes.find((pipe) => !isLineStep(pipe));
  return !first || !isAggregate(first) || subqueriesOf(query).length > 0;
}

function commandFor(job: RequestJob, search: Search, { query, selection, options }: PreparedSearch): string {
  const valued = {
    "--since": search.since,
    "--until": search.until,
    "--tz": search.timeZone,
    "--baseline": options.baselineMs && formatExactDuration(options.baselineMs),
  };
  const switches = {
    "--include-undated": search.includeUndated,
    "--reverse": options.order === "newest-first" && dependsOnOrder(query),
    "--entries": options.wholeEntries,
  };
  const text = textOf(search);
  const words = [
    ...job.readingFlags,
    ...storesOf(job.stores).flatMap(({ location }) => ["--archive", location]),
    ...(job.visitor.streams ?? []).flatMap((glob) => ["--stream", glob]),
    ...(selection.hosts ?? []).flatMap((glob) => ["--from-host", glob]),
    ...labelPairs(selection.labels).flatMap((pair) => ["--label", pair]),
    ...Object.entries(valued).flatMap(([flag, value]) => (value ? [flag, value] : [])),
    ...Object.entries(switches).flatMap(([flag, isOn]) => (isOn ? [flag] : [])),
    ...(text.startsWith("-") ? ["--", text] : [text]),
  ];
  return `cordwood query ${words.map(shellWord).join(" ")}`;
}

/** The query's start, on one line. It has no `$`, which the settings would take for a variable. */
function titleOf(search: Search): string {
  const plain = textOf(search).replace(/[\s$\p{Cc}]+/gu, " ");
  return (
    plain
      .slice(0, MAX_TITLE_LENGTH)
      .replace(/\p{Surrogate}/gu, "")
      .trim() || "Lines"
  );
}

/** Undefined for a length that a rule does not take. */
function ruleLengthOf(ms: number | undefined): string | undefined {
  return ms !== undefined && ms >= 1000 && ms <= MAX_WINDOW_MS ? formatExactDuration(ms) : undefined;
}

/** Each value is quoted and stays on one line, so that the item means the same however it is indented. */
function listItem(item: { readonly query: string } & Record<string, unknown>): string | undefined {
  // The settings refuse such a query, and a host whose settings cannot be read stops shipping.
  if (hasStrayControlCharacter(item.query)) return undefined;
  const defaultStringType = /[\n\r]/.test(item.query) ? "QUOTE_DOUBLE" : "QUOTE_SINGLE";
  return stringify([item], { lineWidth: 0, doubleQuotedAsJSON: true, defaultStringType, defaultKeyType: "PLAIN" });
}

/** The same globs, written so that the settings find no variable in them. */
const withoutVariables = (globs: readonly string[]): string[] => globs.map((glob) => glob.replaceAll("$", "[$]"));

export function copiesOf(job: RequestJob, search: Search, prepared: PreparedSearch): Copies {
  const { hosts, labels } = prepared.selection;
  const { options } = prepared;
  const title = titleOf(search);
  const query = textOf(search);
  const rule = {
    name: title,
    query,
    host: hosts && withoutVariables(hosts),
    labels:
      labels && Object.fromEntries(Object.entries(labels).map(([name, globs]) => [name, withoutVariables(globs)])),
    entries: options.wholeEntries || undefined,
    window: ruleLengthOf(search.since && !search.until ? parseDuration(search.since) : undefined),
    baseline: ruleLengthOf(options.baselineMs),
  };
  return { command: commandFor(job, search, prepared), panel: listItem({ title, query }), alertRule: listItem(rule) };
}
