/** Finds the reasons why a sound rule on content would never match a line. */

import { type Labels, labelPairs } from "../../../core/base/labels.ts";
import { nearestNames } from "../../../core/base/text.ts";
import type { ContentAlertRule } from "../../../core/monitoring/alerts/content/rule.ts";
import { QueryError } from "../../../core/reading/query/language/cursor.ts";
import { likelyMistakeIn } from "../../../core/reading/query/language/likely-mistakes.ts";
import { parseQuery } from "../../../core/reading/query/language/parse.ts";
import { leavesOf } from "../../../core/reading/query/language/syntax.ts";
import { checkFieldsBySample } from "../../../core/reading/query/run/missing-fields.ts";
import { liveOverview } from "../../../core/reading/search/live/overview.ts";
import { storedLabels } from "../../../core/reading/search/stored-labels.ts";
import { keySegment } from "../../../core/storage/archive/keys.ts";
import { labelFilter, nameFilter } from "../../../core/storage/catalog/names.ts";
import { recentHosts, storedStreams } from "../../../core/storage/catalog/stored-names.ts";
import { type DoctorFinding, warning } from "./finding.ts";
import { type ArchiveSample, missingEntries, unusableValues } from "./idle-tests.ts";

/** `user:root`, `status:>=500`, `a OR b` and `a | stats`, but not `error:`, `12:30`, `a::b` or a URL. */
const QUERY_SYNTAX = /(?:^|[\s(-])[A-Za-z_@][\w@.-]*:(?!\/\/)[^\s:]|\sOR\s|\|\s*(?:stats|top|where|patterns)\b/;

function parsesAsQuery(term: string): boolean {
  try {
    const { filter, pipes } = parseQuery(term);
    return pipes.length > 0 || filter.kind === "or" || leavesOf(filter).some(({ kind }) => kind === "field");
  } catch (error) {
    if (error instanceof QueryError) return false;
    throw error;
  }
}

/** The mistakes that can be seen in the rule's own text. */
export function* likelyMistakesOf({
  name,
  settings: { terms = [], query },
}: ContentAlertRule): Generator<DoctorFinding> {
  for (const term of terms.filter((each) => QUERY_SYNTAX.test(each) && parsesAsQuery(each))) {
    yield warning(
      `the alert rule ${name} looks for the text "${term}", which looks like a query`,
      "If you mean a query, write query in the place of terms.",
    );
  }
  const mistake = query === undefined ? undefined : likelyMistakeIn(query);
  if (mistake) {
    const part = query?.slice(mistake.start, mistake.end);
    yield warning(`the alert rule ${name} has "${part}" in its query; ${mistake.message}`, mistake.advice ?? "");
  }
}

function* unknownNames(
  rule: ContentAlertRule,
  key: "stream" | "host",
  known: readonly string[],
): Generator<DoctorFinding> {
  for (const glob of rule.settings[key] ?? []) {
    const { matches, mayMatch, segments } = nameFilter([glob]);
    // Keys spell an unusual name as a hash, which a wildcard may match.
    if (known.some((name) => matches(name) || (segments ? name === keySegment(glob) : mayMatch(name)))) continue;
    const near = nearestNames(glob.replace(/[*?]/g, ""), known);
    yield warning(
      `the alert rule ${rule.name} watches the ${key} ${glob}, which has no lines`,
      near.length > 0
        ? `Did you mean ${near.join(" or ")}?`
        : `Correct the rule's ${key}, unless its lines are yet to come.`,
    );
  }
}

function* unknownLabels({ name, settings }: ContentAlertRule, known: readonly Labels[]): Generator<DoctorFinding> {
  if (known.some(labelFilter(settings.labels))) return;
  const asked = labelPairs(settings.labels);
  const pairs = [...new Set(known.flatMap(labelPairs))];
  const near = asked.flatMap((pair) => (pairs.includes(pair) ? [] : nearestNames(pair, pairs)));
  yield warning(
    `the alert rule ${name} watches the labels ${asked.join(" ")}, which no recent lines have`,
    near.length > 0
      ? `Did you mean ${near.join(" or ")}?`
      : "Correct the rule's labels, unless its lines are yet to come.",
  );
}

/** The mistakes that the archive reveals: names and fields that no line has, and tests that no line can pass. */
export async function* mismatchesOf(rule: ContentAlertRule, sample: ArchiveSample): AsyncGenerator<DoctorFinding> {
  const { store, identities, range, ownLogs } = sample;
  const { stream, host, labels } = rule.settings;
  if (stream || host) {
    const live = await liveOverview(store, {});
    const stored = await storedStreams(store);
    const streams = [...new Set([...stored, ...live.streams, ...ownLogs.map((log) => log.stream)])];
    yield* unknownNames(rule, "stream", streams);
    const hosts = host ? await recentHosts(store, stored) : [];
    yield* unknownNames(rule, "host", [...new Set([...hosts, ...live.hosts, ...ownLogs.map((log) => log.host)])]);
  }
  if (labels)
    yield* unknownLabels(rule, [...(await storedLabels(store, range)), ...ownLogs.map((log) => log.labels ?? {})]);
  const missing: DoctorFinding[] = [];
  const onMissingField = (field: string, near: readonly string[]): void => {
    const fix =
      near.length > 0 ? `Did you mean ${near.join(" or ")}?` : 'See "cordwood fields" for the fields that lines have.';
    missing.push(warning(`the alert rule ${rule.name} reads the field ${field}, which no sampled line has`, fix));
  };
  const onApproximate = (note: string): void =>
    void missing.push(
      warning(`in the alert rule ${rule.name}, ${note}`, "Narrow the rule with stream, or add a parser."),
    );
  const options = { identities, onMissingField, onApproximate, onUnread: (): void => undefined };
  await checkFieldsBySample(store, { ...rule.selection, ...range }, rule.query, options);
  yield* missing;
  yield* unusableValues(rule, sample);
  yield* missingEntries(rule, sample);
}
