import type { ColumnParser } from "../language/parse-columns.ts";
import type { ParsedQuery } from "../language/syntax.ts";
import type { PipeDefinition, Rows } from "./pipe.ts";

interface LimitPipe {
  readonly kind: "limit";
  readonly count: number;
}

/** The query with a `limit` at its end. An undefined count adds none. */
export function withLimit(query: ParsedQuery, count: number | undefined): ParsedQuery {
  if (count === undefined) return query;
  const limit: LimitPipe = { kind: "limit", count };
  return { ...query, pipes: [...query.pipes, limit] };
}

function parse(parser: ColumnParser): LimitPipe {
  const { cursor } = parser;
  const count = parser.count();
  if (count === undefined) throw cursor.error("limit needs a whole number", cursor.at, "Write, for example, limit 10.");
  return { kind: "limit", count };
}

async function* run({ count }: LimitPipe, input: Rows): Rows {
  let left = count;
  if (left === 0) return;
  for await (const rows of input) {
    yield rows.slice(0, left);
    left -= rows.length;
    if (left <= 0) return;
  }
}

export const LIMIT: PipeDefinition<LimitPipe> = {
  kind: "limit",
  syntax: { names: ["limit", "head"], help: ["limit 10", "the first rows"], parse },
  role: "stream",
  canFollow: true,
  rowLimit: ({ count }) => count,
  run,
};
