import { UsageError } from "../../../core/base/errors.ts";
import { QueryError } from "../../../core/reading/query/language/cursor.ts";
import { type ParseOptions, parseQuery } from "../../../core/reading/query/language/parse.ts";
import type { ParsedQuery } from "../../../core/reading/query/language/syntax.ts";
import { withCaret } from "../caret.ts";

/** The error for a mistake shows its place with a caret. `origin` says where a query that was not typed comes from. */
export function queryOfText(text: string, options: ParseOptions = {}, origin = ""): ParsedQuery {
  try {
    return parseQuery(text, options);
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    throw new UsageError(`${origin}${error.message}\n${withCaret(text, error)}`, { advice: error.advice });
  }
}
