import { escapeControlCharacters } from "../../core/base/text.ts";

/** How much of a long text is shown on each side of a mistake. */
const REACH = 60;

/** Two lines: a query or a template, and carets under the mistake in it. */
export function withCaret(text: string, { start, end }: { readonly start: number; readonly end: number }): string {
  const shown = (from: number, to: number): string =>
    escapeControlCharacters(text.slice(Math.max(from, 0), to).replace(/\s/g, " "));
  const before = (start > REACH ? "..." : "") + shown(start - REACH, start);
  const carets = "^".repeat(Math.max([...shown(start, Math.min(end, start + REACH))].length, 1));
  const after = shown(start, start + REACH) + (text.length > start + REACH ? "..." : "");
  return `  ${before}${after}\n  ${" ".repeat([...before].length)}${carets}`;
}
