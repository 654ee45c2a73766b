/** Matches the terms of `search`. Terms and lines are bytes, held as Latin-1 text so that a character is a byte. */

import type { Fields } from "../../../lines/fields/values.ts";
import { secondReading } from "../../../lines/words/escapes.ts";
import { LogLine } from "../fields/log-line.ts";
import type { GrepTerm } from "../language/syntax.ts";
import { compileRegex, remapHighBytes } from "./grep-regex.ts";

/** The source of a pattern for a term that is plain text. It needs no flag. */
export function literalSource({ bytes, ignoresCase, isWholeWord }: GrepTerm): string {
  // The `i` flag would also pair up bytes that are letters only in Latin-1.
  const source = bytes.replace(/./gs, (byte) =>
    ignoresCase && /[a-z]/i.test(byte)
      ? `[${byte.toLowerCase()}${byte.toUpperCase()}]`
      : `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
  // The lookbehind for the word boundary comes last, so that the regex engine can skip ahead by the term's own bytes.
  return isWholeWord ? `${source}(?!\\w)(?<!\\w[^]{${bytes.length}})` : source;
}

export interface GrepPattern {
  readonly pattern: RegExp;
  /** Gives the text to run the pattern on. Offsets in it are those of the line. */
  prepared(bytes: string): string;
}

const unchanged = (bytes: string): string => bytes;

export function grepPattern(term: GrepTerm, flags = ""): GrepPattern {
  if (!term.isRegex) return { pattern: new RegExp(literalSource(term), flags), prepared: unchanged };
  const bare = compileRegex(term.bytes, term.ignoresCase ? `i${flags}` : flags);
  const pattern = term.isWholeWord ? new RegExp(`(?<!\\w)(?:${bare.source})(?!\\w)`, bare.flags) : bare;
  // Remapping non-ASCII bytes costs time, and matters only to a pattern that has such bytes, `\s` or `\S`.
  return { pattern, prepared: /[^\0-~]|\\[sS]/.test(pattern.source) ? remapHighBytes : unchanged };
}

export function grepMatcher(term: GrepTerm): (row: Fields) => boolean {
  const { pattern, prepared } = grepPattern(term);
  return (row) =>
    row instanceof LogLine &&
    (pattern.test(prepared(row.bytes)) || (term.inEitherReading && pattern.test(prepared(secondReading(row.bytes)))));
}
