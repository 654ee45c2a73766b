/** The conditions that rules on content raise: what they say, and of which host and stream. */
import type { AlertCondition } from "../../../base/conditions.ts";
import { hasWildcard } from "../../../base/glob.ts";
import { fromBytes } from "../../../base/text.ts";
import { formatDuration, formatExactDuration, plural } from "../../../base/units.ts";
import type { LogLine } from "../../../reading/query/fields/log-line.ts";
import { toSafeLine } from "../../../storage/reports/report.ts";
import { burstCommand, rowLinesCommand, rowsCommand } from "./commands.ts";
import type { ContentAlertRule, TableRule } from "./rule.ts";
import { SAMPLE_CHARACTERS } from "./sightings.ts";
import type { Sighting } from "./state.ts";

const ABSENCE_TITLE = "A log lacks lines that a rule expects";

/** A time to the second. */
export const timeWord = (ms: number): string => new Date(ms).toISOString().replace(/\.\d+/, "");

/**
 * The fields that every condition of a rule has. The alerts of a rule for one stream are routed by that stream, even
 * when there is no line to show.
 */
export function routedCondition({ name, settings }: ContentAlertRule): AlertCondition {
  const [stream, ...others] = settings.stream ?? [];
  return {
    rule: "log-content",
    subject: name,
    detail: name,
    stream: stream !== undefined && others.length === 0 && !hasWildcard(stream) ? stream : undefined,
    severity: settings.severity,
    only: settings.targets,
  };
}

/** `sinceMs` is the start of the earliest window that the lines can be in. */
export function burstCondition(rule: ContentAlertRule, count: number, line: LogLine, sinceMs: number): AlertCondition {
  const { host, stream } = line.source;
  const start = line.bytes.replace(/\r$/, "").slice(0, 4 * SAMPLE_CHARACTERS);
  const sample = toSafeLine(fromBytes(Buffer.from(start, "latin1")), SAMPLE_CHARACTERS);
  const detail = `${rule.name}: ${plural(count, "line")} in ${formatDuration(rule.windowMs)}. One from ${stream}: ${sample}`;
  return {
    ...routedCondition(rule),
    detail,
    host,
    stream,
    advice: `Read them with: ${burstCommand(rule, line, timeWord(sinceMs))}`,
  };
}

export const subjectOf = ({ name }: ContentAlertRule, shown: Sighting | undefined): string =>
  shown?.label ? `${name} ${shown.label}` : name;

function absenceWords(rule: TableRule, shown: Sighting | undefined, sinceMs: number): Partial<AlertCondition> {
  const label = shown?.label;
  const lineMs = shown?.lineMs;
  const last = lineMs === undefined ? "" : `. The last line was at ${timeWord(lineMs)}`;
  return {
    ruleTitle: ABSENCE_TITLE,
    detail: `${rule.name}: no row${label ? ` for ${label}` : ""} in ${formatExactDuration(rule.windowMs)}${last}`,
    advice: `Check that with: ${rowsCommand(rule, sinceMs)}`,
  };
}

function rowWords(rule: TableRule, shown: Sighting): Partial<AlertCondition> {
  const { label, values, sample, stream, endMs } = shown;
  const row = [label, values].filter(Boolean).join(" ");
  // `patterns` does not say which stream its example is from.
  const from = rule.table.keys[0]?.field === "pattern" || shown.hasOtherStreams ? "One line" : `One from ${stream}`;
  const window = `in the ${formatExactDuration(rule.windowMs)} to ${timeWord(endMs)}`;
  return {
    ruleTitle: rule.table.firesOn === "shortfall" ? ABSENCE_TITLE : undefined,
    detail: `${rule.name}: ${row} ${window}${sample ? `. ${from}: ${sample}` : ""}`,
    advice: `Read them with: ${rowLinesCommand(rule, shown)}`,
    rowsCommand: rowsCommand(rule, endMs),
  };
}

/** The condition of a group that began to fire at `sinceMs`. */
export function groupCondition(rule: TableRule, shown: Sighting | undefined, sinceMs: number): AlertCondition {
  const routed = routedCondition(rule);
  const isOfHost = rule.table.sampleKeys.some(({ field }) => field === "_host");
  return {
    ...routed,
    subject: subjectOf(rule, shown),
    host: isOfHost || (rule.table.firesOn === "row" && !shown?.hasOtherHosts) ? shown?.host : undefined,
    stream: shown?.stream ?? routed.stream,
    hasOtherStreams: shown?.hasOtherStreams,
    ...(shown && rule.table.firesOn !== "absence" ? rowWords(rule, shown) : absenceWords(rule, shown, sinceMs)),
  };
}

export const unlistedSubject = ({ name }: ContentAlertRule): string => `${name} (more rows)`;

/**
 * The one condition for the rows that have no condition of their own. `first` is the condition of the first of those
 * rows.
 */
export function unlistedCondition(rule: ContentAlertRule, first: AlertCondition, count: number): AlertCondition {
  const detail = `${rule.name}: ${plural(count, "more row")}, too many to list. The first is ${first.subject}`;
  return { ...first, subject: unlistedSubject(rule), detail, host: undefined, unlistedRows: count };
}
