/** Finds the tests in a rule's query that its lines can never pass. */

import { randomBytes } from "node:crypto";
import type { AgeIdentity } from "../../../core/base/age/keys.ts";
import type { LogPolicy, LogProvenance } from "../../../core/intake/policy/policy.ts";
import { findersFor } from "../../../core/lines/redact/finders.ts";
import { redactedText } from "../../../core/lines/redact/redact.ts";
import type { ContentAlertRule } from "../../../core/monitoring/alerts/content/rule.ts";
import { hasSubquery } from "../../../core/monitoring/alerts/content/table-query.ts";
import type { LogLine } from "../../../core/reading/query/fields/log-line.ts";
import { VALUE_NOTES, ValueNotes } from "../../../core/reading/query/fields/value-notes.ts";
import {
  EVERY_LINE,
  leavesOf,
  linesMatching,
  type QueryCondition,
} from "../../../core/reading/query/language/syntax.ts";
import { withLimit } from "../../../core/reading/query/pipes/limit.ts";
import { definitionOf } from "../../../core/reading/query/pipes/table.ts";
import { runOnLines, runQuery } from "../../../core/reading/query/run-query.ts";
import type { TimeRange } from "../../../core/storage/catalog/time-range.ts";
import type { Store } from "../../../core/storage/store/store.ts";
import { type DoctorFinding, warning } from "./finding.ts";

const SAMPLED_LINES = 1000;
const EXCEPTION_NAME = /\w(?:Exception|Error)\b|^Traceback|^Caused by/;

export interface ArchiveSample {
  readonly store: Store;
  readonly identities: readonly AgeIdentity[];
  /** Where to look for the fields that lines have. */
  readonly range: TimeRange;
  /** This host's logs, whose names count even before they have shipped a line. */
  readonly ownLogs: readonly LogProvenance[];
}

/** The latest lines of the rule's streams that pass `filter`. Other checks report what cannot be read. */
async function latestLines(
  rule: ContentAlertRule,
  sample: ArchiveSample,
  filter: QueryCondition,
  most: number,
  wholeEntries = rule.settings.entries,
): Promise<LogLine[]> {
  const { store, identities, range } = sample;
  const options = { identities, wholeEntries, order: "newest-first", onUnread: (): void => undefined } as const;
  const batches = runQuery(store, { ...rule.selection, ...range }, withLimit(linesMatching(filter), most), options);
  const lines: LogLine[] = [];
  for await (const batch of batches) lines.push(...(batch as LogLine[]));
  return lines;
}

/** Runs the rule's query on the latest lines, and names each part of it that could use none of its values. */
export async function* unusableValues(rule: ContentAlertRule, sample: ArchiveSample): AsyncGenerator<DoctorFinding> {
  if (!rule.settings.query || rule.settings.baseline || hasSubquery(rule.query)) return;
  const lines = await latestLines(rule, sample, EVERY_LINE, SAMPLED_LINES);
  const valueNotes = new ValueNotes();
  const range = { untilMs: Date.now(), ...sample.range };
  for await (const _ of runOnLines([lines.reverse()], rule.query, { range, valueNotes }));
  for (const tally of valueNotes.drain().filter(({ used }) => used === 0)) {
    const note = VALUE_NOTES[tally.kind](tally.subject, tally);
    const fix = 'Try the query with "cordwood query". A ratio is a plain number, such as 0.05 for 5%.';
    if (note) yield warning(`in the alert rule ${rule.name}, ${note}`, fix);
  }
}

/** An exception's name is often on a later line than the rest of what a filter asks for. */
export async function* missingEntries(rule: ContentAlertRule, sample: ArchiveSample): AsyncGenerator<DoctorFinding> {
  const { name, settings, query } = rule;
  const leaves = leavesOf(query.filter);
  if (settings.entries || leaves.length < 2 || !leaves.some((leaf) => EXCEPTION_NAME.test(soughtText(leaf)))) return;
  const matches = async (wholeEntries: boolean): Promise<boolean> =>
    (await latestLines(rule, sample, query.filter, 1, wholeEntries)).length > 0;
  if ((await matches(false)) || !(await matches(true))) return;
  yield warning(
    `the alert rule ${name} matches no single line, but does match a line together with its stack trace`,
    "Add entries: true to the rule.",
  );
}

/** The text that a test looks for. Empty for a test that does not look for one particular text. */
function soughtText(leaf: QueryCondition): string {
  if (leaf.kind === "term") return leaf.text;
  if (leaf.kind === "grep") return Buffer.from(leaf.bytes, "latin1").toString();
  if (leaf.kind !== "field") return "";
  return leaf.test.kind === "equals" ? leaf.test.text : leaf.test.kind === "network" ? leaf.test.address : "";
}

/** `policies` are those of this host's logs that the rule watches. */
export function* redactedValues(
  { name, query }: ContentAlertRule,
  policies: readonly LogPolicy[],
): Generator<DoctorFinding> {
  const conditions = [query.filter, ...query.pipes.flatMap((pipe) => definitionOf(pipe).conditions?.(pipe) ?? [])];
  for (const leaf of conditions.flatMap(leavesOf)) {
    const text = soughtText(leaf);
    // Any key shows whether an address is replaced by its hash.
    const removes = ({ redact }: LogPolicy): boolean =>
      redactedText(
        text,
        findersFor(redact, () => randomBytes(32)),
      ) !== text;
    if (!text || policies.length === 0 || !policies.every(removes)) continue;
    const streams = [...new Set(policies.map(({ provenance }) => provenance.stream))].join(", ");
    yield warning(
      `the alert rule ${name} looks for a value${"field" in leaf ? ` of ${leaf.field}` : ""} that redact removes from ${streams}`,
      "Rules see lines after redaction. Test another field, or change the log's redact.",
    );
  }
}
