import { groupNamesOf, isRegularExpression, sourceOfPlaceholders } from "../../../lines/fields/placeholders.ts";
import { type Fields, textOf, typedValue } from "../../../lines/fields/values.ts";
import { printedText } from "../../../lines/formats/envelopes/containers.ts";
import { LogLine, withFields } from "../fields/log-line.ts";
import type { ColumnParser } from "../language/parse-columns.ts";
import type { Pattern } from "../language/syntax.ts";
import type { PipeContext, PipeDefinition, RowStep } from "./pipe.ts";

interface ExtractPipe {
  readonly kind: "extract";
  readonly pattern: Pattern;
  readonly field: string;
  /** False when the pipe reads `_line` by default, and so sees a container's line without its record. */
  readonly isFieldNamed: boolean;
  readonly names: readonly string[];
}

function parse(parser: ColumnParser): ExtractPipe {
  const { cursor } = parser;
  const leadingField = cursor.sees(/[/"'`]|$/y) ? undefined : parser.field();
  const start = cursor.skipSpaces();
  const slashed = cursor.slashed();
  const quoted = slashed ? "" : (cursor.rawQuoted() ?? "");
  const source =
    slashed?.source ?? (isRegularExpression(quoted) ? quoted : sourceOfPlaceholders(quoted.replace(/\\(["'])/g, "$1")));
  const pattern = cursor.checkedPattern(source, slashed?.flag === "i", start);
  const names = groupNamesOf(pattern);
  if (names.length === 0) {
    const advice = String.raw`Write extract /took (?<ms>\d+)ms/ or extract "took <ms>ms". In a pattern, write a slash as \/.`;
    throw cursor.error("extract needs a pattern with a named group", start, advice);
  }
  const namedField = leadingField ?? (cursor.take(/from\s/iy) ? parser.field() : undefined);
  const field = namedField ?? "_line";
  if (parser.columns?.includes(field) === false) throw parser.noSuchColumn(field, start);
  return { kind: "extract", pattern, field, isFieldNamed: namedField !== undefined, names };
}

const ENVELOPE_FIELDS = ["hostname", "program", "pid", "message", "stream", "time", "log"];
const ACCESS_FORMAT = /(?:^|\/)(?:access|ingress-nginx|traefik)$/;

/**
 * False for a field that the line does not state itself, but gets only from a built-in format or as another field's
 * alias.
 */
function statesField(line: LogLine, name: string): boolean {
  const { text, extracted, source } = line;
  if (name.startsWith("_") || source.layout || extracted?.has(name)) return true;
  if (text.includes(`${name}=`) || text.includes(`"${name}"`) || text.includes(`"${name}\\"`)) return true;
  const format = String(line.get("_format"));
  return ACCESS_FORMAT.test(format) || (format.includes("/") && ENVELOPE_FIELDS.includes(name));
}

/**
 * Whoever extracts `ip` from some of sshd's lines means those lines alone. So a line that does not match loses a field
 * of that name which Cordwood only inferred, and a query's answer does not change when Cordwood learns a format.
 */
function withoutInferred(row: Fields, names: readonly string[]): Fields {
  if (!(row instanceof LogLine)) return row;
  const inferred = names.filter((name) => row.get(name) !== undefined && !statesField(row, name));
  return inferred.length > 0
    ? withFields(
        row,
        inferred.map((name) => [name, undefined]),
      )
    : row;
}

function step(pipe: ExtractPipe, { readers }: PipeContext): RowStep {
  const read = readers.readerOf(pipe.field);
  const pattern = new RegExp(pipe.pattern.source, pipe.pattern.flags);
  return (row) => {
    const value = read(row);
    if (value === undefined) return row;
    const groups = pattern.exec(pipe.isFieldNamed ? textOf(value) : printedText(textOf(value)))?.groups;
    if (!groups) return withoutInferred(row, pipe.names);
    const found = pipe.names.flatMap((name) =>
      groups[name] === undefined ? [] : [[name, typedValue(groups[name])] as const],
    );
    return withFields(row, found);
  };
}

export const EXTRACT: PipeDefinition<ExtractPipe> = {
  kind: "extract",
  syntax: {
    names: ["extract", "parse"],
    help: ['extract "took <ms>ms"', "a field for each name; also /(?<ms>\\d+)/"],
    parse,
  },
  role: "line-step",
  canFollow: true,
  hasPattern: true,
  fieldsRead: ({ field }) => [field],
  fieldsMade: ({ names }) => names,
  step,
};
