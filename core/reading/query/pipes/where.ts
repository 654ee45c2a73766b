import type { Pipe, QueryCondition } from "../language/syntax.ts";
import { conditionMatcher } from "../match/matcher.ts";
import type { PipeContext, PipeDefinition, RowStep } from "./pipe.ts";

interface WherePipe {
  readonly kind: "where";
  readonly condition: QueryCondition;
}

export const wherePipe = (condition: QueryCondition): WherePipe => ({ kind: "where", condition });

export const isWherePipe = (pipe: Pipe): pipe is WherePipe => pipe.kind === "where";

function step({ condition }: WherePipe, { readers, settings }: PipeContext): RowStep {
  const matches = conditionMatcher(condition, readers, settings);
  return (row) => (matches(row) ? row : undefined);
}

export const WHERE: PipeDefinition<WherePipe> = {
  kind: "where",
  syntax: {
    names: ["where", "filter"],
    help: ["where FILTER", "the rows that match"],
    parse: (parser) => wherePipe(parser.condition()),
  },
  role: "line-step",
  usesColumns: () => true,
  inSql: ({ condition }, sql) => sql.keep(condition),
  canFollow: true,
  conditions: ({ condition }) => [condition],
  step,
};
