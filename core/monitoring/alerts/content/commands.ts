/** The commands in the messages of rules on content. A value from a log is quoted for the query, and then for the shell. */
import { labelPairs } from "../../../base/labels.ts";
import { shellWord } from "../../../base/shell-word.ts";
import { escapeControlCharacters, escapeRegex } from "../../../base/text.ts";
import { formatExactDuration } from "../../../base/units.ts";
import type { LogLine } from "../../../reading/query/fields/log-line.ts";
import { leavesOf } from "../../../reading/query/language/syntax.ts";
import { grepMatcher } from "../../../reading/query/match/grep.ts";
import { MOST_ADVICE_CHARACTERS } from "../message.ts";
import type { ContentAlertRule } from "./rule.ts";
import type { Sighting } from "./state.ts";

/** Leaves room for the words before a command. */
const MOST_COMMAND_CHARACTERS = MOST_ADVICE_CHARACTERS - 20;

/** Joins words into a command. Undefined for a command so long that a message would cut it short. */
function spelt(words: readonly string[]): string | undefined {
  const command = escapeControlCharacters(`cordwood ${words.map(shellWord).join(" ")}`);
  return command.length <= MOST_COMMAND_CHARACTERS ? command : undefined;
}

function command(
  name: string,
  rule: ContentAlertRule,
  flags: readonly string[],
  positionals: readonly string[],
): string | undefined {
  const { stream = [], host = [], labels } = rule.settings;
  return spelt([
    name,
    ...stream.flatMap((glob) => ["--stream", glob]),
    ...host.flatMap((glob) => ["--from-host", glob]),
    ...labelPairs(labels).flatMap((pair) => ["--label", pair]),
    ...flags,
    ...(positionals.some((word) => word.startsWith("-")) ? ["--"] : []),
    ...positionals,
  ]);
}

function queryCommand(rule: ContentAlertRule, flags: readonly string[], text: string): string | undefined {
  const entries = rule.settings.entries ? ["--entries"] : [];
  return command("query", rule, [...flags, ...entries], [text.replace(/\s*\n\s*/g, " ").trim()]);
}

/** Stands in for a command that is too long. */
const tryCommand = ({ name }: ContentAlertRule, range: readonly string[]): string =>
  `cordwood alert try ${[...range, "--", name].map(shellWord).join(" ")}`;

/** Terms become patterns, which can tell one case from another. */
function queryText({ settings: { query, terms = [], ignore_case, substring } }: ContentAlertRule): string {
  const patternOf = (term: string): string => {
    const [start, end] = [/^\w/, /\w$/].map((edge) => (!substring && edge.test(term) ? "\\b" : ""));
    return `/${start}${escapeRegex(term).replaceAll("/", "\\x2f")}${end}/${ignore_case ? "" : "c"}`;
  };
  return query ?? terms.map(patternOf).join(" ");
}

function windowFlags({ windowMs }: ContentAlertRule, endMs: number): string[] {
  return ["--since", new Date(endMs - windowMs).toISOString(), "--until", new Date(endMs).toISOString()];
}

/** Unlike a rule, `search` does not see through colour codes and escapes. */
const isFoundBySearch = ({ query }: ContentAlertRule, line: LogLine): boolean =>
  leavesOf(query.filter).every(
    (leaf) => leaf.kind === "grep" && grepMatcher({ ...leaf, inEitherReading: false })(line),
  );

/** Shows the lines of a burst. */
export function burstCommand(rule: ContentAlertRule, sample: LogLine, since: string): string {
  const { terms, entries, ignore_case, substring } = rule.settings;
  const range = ["--since", since];
  const flags = [...range, ...(ignore_case ? ["--ignore-case"] : []), ...(substring ? ["--substring"] : [])];
  const isPlain = terms && !entries && isFoundBySearch(rule, sample);
  const reading = isPlain ? command("search", rule, flags, terms) : queryCommand(rule, range, queryText(rule));
  return reading ?? tryCommand(rule, range);
}

/** Shows all the rows of the window that ends at `endMs`. */
export function rowsCommand(rule: ContentAlertRule, endMs: number): string {
  const { baseline } = rule.settings;
  const range = windowFlags(rule, endMs);
  const flags = baseline ? [...range, "--baseline", formatExactDuration(baseline)] : range;
  return queryCommand(rule, flags, queryText(rule)) ?? tryCommand(rule, range);
}

/** Shows the lines behind one row, or else all the rows. */
export function rowLinesCommand(rule: ContentAlertRule, { filter, endMs }: Sighting): string {
  const { textBeforeTable } = rule;
  if (textBeforeTable === undefined || filter === undefined) return rowsCommand(rule, endMs);
  const text = filter ? `${textBeforeTable} | where ${filter}` : textBeforeTable;
  return queryCommand(rule, windowFlags(rule, endMs), text) ?? rowsCommand(rule, endMs);
}
