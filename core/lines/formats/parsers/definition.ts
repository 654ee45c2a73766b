/** A parser is the user's own description of a stream's lines, from `parsers` in the settings. */
import type { ParserScope } from "./scope.ts";

export const PARSER_KINDS = ["nginx", "apache", "postgres", "extract", "header", "format"] as const;
export type ParserKind = (typeof PARSER_KINDS)[number];

/**
 * A parser's definition. It is plain data, so that it can be stored and sent to a thread. At most one kind of parser is
 * set in it.
 */
export type ParserDefinition = ParserScope & Readonly<Partial<Record<ParserKind, string | undefined>>>;

/** Undefined for a parser that only names an encoding. */
export const kindOf = (parser: ParserDefinition): ParserKind | undefined =>
  PARSER_KINDS.find((each) => parser[each] !== undefined);
