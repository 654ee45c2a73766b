/** Matches words and phrases in any case, in a line as written or in its second reading, which has escapes decoded. */

import { escapeRegex, fromLatin1 } from "../../../base/text.ts";
import { type Fields, textOf } from "../../../lines/fields/values.ts";
import { printedText } from "../../../lines/formats/envelopes/containers.ts";
import { secondReading } from "../../../lines/words/escapes.ts";
import { foldCase } from "../../../lines/words/fold-case.ts";
import { LogLine } from "../fields/log-line.ts";
import type { Term } from "../language/syntax.ts";

const isAsciiText = (text: string): boolean => !/[^\0-\x7f]/.test(text);
/** The same as `foldCase`, and faster for ASCII. */
export const folded = (text: string): string => (isAsciiText(text) ? text.toLowerCase() : foldCase(text));

/** A pattern for a term. Beyond ASCII, it matches only text that has been through `foldCase`. */
export function termPattern({ text, isOpenAtStart, isOpenAtEnd }: Term, flags = ""): RegExp {
  const start = !isOpenAtStart && /^\w/.test(text) ? "\\b" : "";
  const end = !isOpenAtEnd && /\w$/.test(text) ? "\\b" : "";
  return new RegExp(start + escapeRegex(foldCase(text)) + end, isAsciiText(text) ? `i${flags}` : flags);
}

/** The text that words and patterns are looked for in: a line, a container's line without its record, or all the values of a table's row. */
function textOfRow(row: Fields): string {
  return row instanceof LogLine
    ? printedText(row.text)
    : row
        .names()
        .map((name) => textOf(row.get(name) ?? ""))
        .join(" ");
}

/** A row passes if its text passes `test` as written, or with its escapes decoded. */
export function inEitherReading(test: (text: string) => boolean): (row: Fields) => boolean {
  return (row) => {
    if (test(textOfRow(row))) return true;
    if (!(row instanceof LogLine)) return false;
    const bytes = printedText(row.bytes);
    const second = secondReading(bytes);
    return second !== bytes && test(fromLatin1(second).replace(/\r$/, ""));
  };
}

export function termMatcher(term: Term): (row: Fields) => boolean {
  const pattern = termPattern(term);
  return inEitherReading(
    isAsciiText(term.text) ? (text) => pattern.test(text) : (text) => pattern.test(foldCase(text)),
  );
}
