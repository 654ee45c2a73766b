import type { Command } from "commander";
import { escapeControlCharacters } from "../../../core/base/text.ts";
import type { Fields } from "../../../core/lines/fields/values.ts";
import { PLAIN_TEXT } from "../../../core/lines/formats/fields-of.ts";
import { kindOf, type ParserDefinition } from "../../../core/lines/formats/parsers/definition.ts";
import { coversStream } from "../../../core/lines/formats/parsers/scope.ts";
import { fieldListOf } from "../../../core/reading/query/derived.ts";
import { addExamples, contextOf } from "../../common-options.ts";
import { addIdentityOption } from "../../identity-option.ts";
import { printMessage, printTable } from "../../output.ts";
import { addFilterOptions } from "../filters.ts";
import { parseWholeNumber } from "../option-values.ts";
import type { TerminalView } from "../views.ts";
import { answer } from "./answer.ts";
import { queryOfText } from "./parse.ts";
import { viewFor } from "./views.ts";

const DEFAULT_SAMPLE_LINES = 100_000;
const VALUES_PER_FIELD = 5;
const MAX_SHOWN_LENGTH = 32;

interface CountedValue {
  readonly value: string;
  readonly count: number;
}

const countedValues = (row: Fields | undefined): CountedValue[] =>
  (row?.get("values") as CountedValue[] | undefined) ?? [];

function cellsOf(row: Fields): string[] {
  const values = countedValues(row).map(
    ({ value, count }) =>
      `${value.length > MAX_SHOWN_LENGTH ? `${value.slice(0, MAX_SHOWN_LENGTH)}…` : value} (${count})`,
  );
  return [String(row.get("field")), String(row.get("count")), values.join(", ")];
}

/** Says which formats the lines have, and suggests a parser if most of them have none. */
function printFormats(rows: readonly Fields[], parsers: readonly ParserDefinition[]): void {
  const rowOf = (field: string): Fields | undefined => rows.find((row) => row.get("field") === field);
  const formats = countedValues(rowOf("_format"));
  const lines = Number(rowOf("_format")?.get("count"));
  if (formats.length === 0) return;
  const share = (count: number): string => (count < lines / 100 ? "under 1%" : `${Math.round((100 * count) / lines)}%`);
  printMessage(
    escapeControlCharacters(`formats: ${formats.map(({ value, count }) => `${value} ${share(count)}`).join(", ")}`),
  );
  const unread = formats.reduce((sum, { value, count }) => sum + (value === PLAIN_TEXT ? count : 0), 0);
  if (unread <= lines / 2) return;
  const streams = countedValues(rowOf("_stream"));
  for (const parser of parsers.filter(kindOf)) {
    const covers = streams.some(({ value }) => coversStream(parser, value));
    const problem = covers ? "does not fit most of these lines" : "covers none of the streams that are listed above";
    printMessage(escapeControlCharacters(`The ${kindOf(parser)} parser for ${parser.stream.join(", ")} ${problem}.`));
  }
  const stream = escapeControlCharacters(streams.length === 1 ? JSON.stringify(streams[0]?.value) : "NAME");
  printMessage(`Most lines have no known format. To give them fields, add a parser to the settings:
  parsers:
    - stream: ${stream}
      extract: 'order <order> took <duration_ms>ms'
In the place of extract, nginx takes a log_format, apache a LogFormat, and postgres a log_line_prefix.`);
}

const listView = (parsers: readonly ParserDefinition[]): TerminalView => ({
  show: (rows) => {
    const listed = rows.filter((row) => row.get("field") !== "_format");
    printTable([["FIELD", "LINES", "COMMON VALUES"], ...listed.map(cellsOf)], [1]);
    printFormats(rows, parsers);
  },
});

async function run(args: string[], flags: { json?: boolean; sample?: number }, command: Command): Promise<void> {
  const { sample = DEFAULT_SAMPLE_LINES } = flags;
  const query = fieldListOf(queryOfText(args.join(" ")), VALUES_PER_FIELD, sample || undefined);
  const { parsers = [] } = (await contextOf(command)).settings;
  await answer(command, query, flags.json ? viewFor(query, flags, undefined) : listView(parsers), {
    text: args.join(" "),
    order: "newest-first",
  });
}

export function define(command: Command): void {
  addFilterOptions(command.argument("[filter...]", "look only at the lines that match this filter of query's"))
    .option(
      "--sample <lines>",
      `look at this many of the newest lines, or with 0 at all; default ${DEFAULT_SAMPLE_LINES}`,
      parseWholeNumber,
    )
    .option("--json", "print one JSON object for each field")
    .action(run);
  addIdentityOption(command);
  addExamples(
    command,
    "cordwood fields --stream api",
    "cordwood fields 'status:>=500' --stream nginx.access --since 1h",
  );
}
