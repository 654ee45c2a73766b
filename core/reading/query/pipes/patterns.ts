import { PatternsAggregator } from "../aggregate/patterns.ts";
import type { ColumnParser } from "../language/parse-columns.ts";
import { PATTERN_FIELD } from "../patterns/line-pattern.ts";
import type { PipeDefinition } from "./pipe.ts";

interface PatternsPipe {
  readonly kind: "patterns";
  readonly field: string;
}

function parse(parser: ColumnParser): PatternsPipe {
  const isOfLines = parser.cursor.sees(/[|)]|$/y) && !parser.columns;
  return { kind: "patterns", field: isOfLines ? PATTERN_FIELD : parser.field() };
}

export const PATTERNS: PipeDefinition<PatternsPipe> = {
  kind: "patterns",
  syntax: { names: ["patterns", "pattern"], help: ["patterns", "the kinds of line, with their counts"], parse },
  role: "aggregate",
  canFollow: false,
  fieldsRead: ({ field }) => [field],
  columns: (_, hasBaseline) => [
    "count",
    ...(hasBaseline ? ["baseline", "change"] : []),
    "pattern",
    "example",
    "filter",
  ],
  columnsForPrograms: ["filter"],
  aggregator: ({ field }, { settings }) => new PatternsAggregator(field, settings),
};
