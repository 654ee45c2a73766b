import { closestSpelling } from "../../../base/text.ts";
import type { TemplateScope } from "../../../lines/template/bound.ts";
import { STATS } from "../pipes/stats.ts";
import { definitionOf, fieldsMadeBy, PIPES } from "../pipes/table.ts";
import { Cursor, QueryError } from "./cursor.ts";
import { ColumnParser } from "./parse-columns.ts";
import { EVERY_LINE, linesMatching, type ParsedQuery, type Pipe } from "./syntax.ts";

const MAX_QUERY_LENGTH = 8192;
const MAX_PIPES = 32;
/** A query that starts like this has left out its `* |`. */
const LEADING_PIPE = /stats\s+\w+\(/y;

export interface ParseOptions {
  readonly hasBaseline?: boolean;
  /** The settings' functions, for `format`. */
  readonly templateScope?: TemplateScope;
  /** Called for each pipe outside `in()`, with the length of the text before the pipe and its `|`. */
  onPipe?(pipe: Pipe, lengthBefore: number): void;
}

function parsePipe(parser: ColumnParser): Pipe {
  const { cursor } = parser;
  // `| count` is short for `| stats count`.
  if (STATS.syntax && cursor.sees(/count\b/iy)) return STATS.syntax.parse(parser);
  const start = cursor.at;
  const name = cursor.take(/\w+/y)?.toLowerCase() ?? "";
  const syntax = PIPES.find((pipe) => pipe.syntax?.names.includes(name))?.syntax;
  if (syntax) return syntax.parse(parser);
  const names = PIPES.flatMap((pipe) => pipe.syntax?.names[0] ?? []);
  const likely = name && closestSpelling(name, names);
  const advice = likely
    ? `Did you mean ${likely}?`
    : `The pipes are ${names.join(", ")}. For either of two words, write OR.`;
  throw cursor.error(name ? `there is no pipe ${name}` : "a pipe's name is missing here", start, advice);
}

const withColumns = (before: readonly string[] | undefined, added: readonly string[]): string[] | undefined =>
  before && [...new Set([...before, ...added])];

/** The query with one more pipe, and with the columns that it then gives. */
export function withPipe(query: ParsedQuery, pipe: Pipe, hasBaseline = false): ParsedQuery {
  const definition = definitionOf(pipe);
  const pipes = [...query.pipes, pipe];
  const columns = definition.columns?.(pipe, hasBaseline);
  if (!columns) return { ...query, pipes, columns: withColumns(query.columns, fieldsMadeBy(pipe)) };
  const hasEveryField = definition.role === "projection" && definition.showsEveryField?.(pipe) === true;
  return { filter: query.filter, pipes, columns, hasEveryField };
}

/** Reads a query up to the end of the text, or inside `in(...)` up to the closing bracket. */
function readQuery(cursor: Cursor, { hasBaseline = false, templateScope = {}, onPipe }: ParseOptions): ParsedQuery {
  const parser = new ColumnParser(cursor, templateScope, () => readQuery(cursor, { templateScope }));
  let startsWithPipe = cursor.sees(LEADING_PIPE);
  let query = linesMatching(startsWithPipe || cursor.sees(/\||$/y) ? EVERY_LINE : parser.filter());
  for (; startsWithPipe || cursor.take(/\|/y); startsWithPipe = false) {
    const lengthBefore = startsWithPipe ? 0 : cursor.at - 1;
    const start = cursor.skipSpaces();
    const pipe = parsePipe(parser);
    onPipe?.(pipe, lengthBefore);
    query = withPipe(query, pipe, hasBaseline);
    const { columns = [], pipes } = query;
    if (pipes.length > MAX_PIPES) throw cursor.error(`the query has more than the limit of ${MAX_PIPES} pipes`, start);
    // `fields` and `format` hide the other fields from the result only, so `fields path | sort -bytes` works.
    parser.columns = definitionOf(pipe).role === "aggregate" ? columns : withColumns(parser.columns, columns);
    parser.earlierPipes = pipes;
    const repeated = columns.find((column, at) => columns.indexOf(column) !== at);
    if (repeated !== undefined)
      throw cursor.error(`two columns are named ${repeated}`, start, 'Rename one with "as NAME".');
  }
  return query;
}

/** Parses `FILTER | PIPE | ...`. With a baseline, `patterns` has two more columns. Throws QueryError. */
export function parseQuery(text: string, options: ParseOptions = {}): ParsedQuery {
  if (text.length > MAX_QUERY_LENGTH) {
    const message = `the query is longer than the limit of ${MAX_QUERY_LENGTH} characters`;
    throw new QueryError(message, MAX_QUERY_LENGTH, text.length, "Split it into several queries.");
  }
  const cursor = new Cursor(text);
  const query = readQuery(cursor, options);
  const end = cursor.skipSpaces();
  if (cursor.take(/\)/y))
    throw cursor.error("this bracket was not opened", end, "Remove it, or quote the text to search for it.");
  if (!cursor.sees(/$/y))
    throw cursor.error("the pipe before this text is complete", end, "Put | before the next pipe.");
  return query;
}
