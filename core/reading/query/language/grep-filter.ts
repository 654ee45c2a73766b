/** The filter for the terms of `search`, `tail`, `restore` and an alert rule. */
import { UsageError } from "../../../base/errors.ts";
import { toBytes } from "../../../base/text.ts";
import { compileRegex } from "../match/grep-regex.ts";
import type { GrepTerm, QueryCondition } from "./syntax.ts";

const MAX_TERM_BYTES = 8000;

export interface GrepOptions {
  readonly ignoreCase?: boolean | undefined;
  /** A term may be part of a word. */
  readonly substring?: boolean | undefined;
  readonly regex?: boolean | undefined;
  /** A regular expression, too, must match whole words. */
  readonly wordRegexp?: boolean | undefined;
  /** A term also matches a line with its colour codes removed and its escapes decoded. */
  readonly inEitherReading?: boolean | undefined;
}

function checkedBytes(term: string): string {
  const bytes = toBytes(term);
  if (term === "") throw new UsageError("a term is empty", { advice: 'To print every line, use "cordwood cat".' });
  if (term.includes("\n")) {
    throw new UsageError("a term contains a newline, so it cannot match a line", {
      advice: "For either of two texts, use --regex 'A|B'.",
    });
  }
  if (bytes.length > MAX_TERM_BYTES) {
    throw new UsageError(`a term is longer than the limit of ${MAX_TERM_BYTES} bytes`, { advice: "Use a part of it." });
  }
  return bytes.toString("latin1");
}

function grepTerm(term: string, options: GrepOptions): GrepTerm {
  const { ignoreCase = false, substring = false, regex = false, wordRegexp = false, inEitherReading = false } = options;
  const bytes = checkedBytes(term);
  // A mistake in a pattern is reported here, before anything is read.
  if (regex) compileRegex(bytes, "");
  const isWholeWord = regex ? wordRegexp : !substring;
  return { kind: "grep", bytes, ignoresCase: ignoreCase, isWholeWord, isRegex: regex, inEitherReading };
}

/** The lines that match every term, each as `LC_ALL=C grep -wF` would by default. Throws UsageError. */
export function grepFilter(terms: readonly string[], options: GrepOptions = {}): QueryCondition {
  return { kind: "and", operands: terms.map((term) => grepTerm(term, options)) };
}
