/** Logs are handled as Latin-1 text, in which a character is a byte, so that all that is not redacted stays exact. */
import { hasUtf16Value } from "../../base/utf16.ts";

/** A value to redact, by its offsets in the text, and the label that replaces it. */
export interface SecretSpan {
  readonly start: number;
  readonly end: number;
  readonly label: string;
}

export type Finder = (text: string) => Iterable<SecretSpan>;

/** Finds values in UTF-16 by dropping the NULs. A label gets a NUL between its letters, which suits either byte order. */
function* inUtf16(text: string, find: Finder): Generator<SecretSpan> {
  const offsets = new Uint32Array(text.length);
  for (let at = 0, count = 0; at < text.length; at++) if (text[at] !== "\0") offsets[count++] = at;
  for (const span of find(text.replaceAll("\0", ""))) {
    const start = offsets[span.start] ?? 0;
    const end = (offsets[span.end - 1] ?? 0) + 1;
    if (text.slice(start, end).includes("\0"))
      yield { start, end, label: [...span.label].join("\0") + ((end - start) % 2 ? "" : "\0") };
  }
}

/** All finders see the original text, so that no finder's label hides a value from another finder. Overlapping spans are joined. */
export function spansIn(text: string, finders: readonly Finder[]): SecretSpan[] {
  const isWide = text.includes("\0") && hasUtf16Value(Buffer.from(text, "latin1"));
  const found = finders.flatMap((find) => [...find(text), ...(isWide ? inUtf16(text, find) : [])]);
  const joined: SecretSpan[] = [];
  for (const span of found.sort((a, b) => a.start - b.start || b.end - a.end)) {
    const last = joined.at(-1);
    if (!last || span.start >= last.end) joined.push(span);
    else if (span.end > last.end) joined[joined.length - 1] = { ...last, end: span.end };
  }
  return joined;
}

/** The text from `from` to `to`, with labels in place of the spans. */
export function withLabels(text: string, spans: readonly SecretSpan[], from = 0, to: number = text.length): string {
  let result = "";
  let at = from;
  for (const { start, end, label } of spans) {
    if (end <= from || start >= to) continue;
    result += text.slice(at, Math.max(start, at)) + label;
    at = end;
  }
  return result + text.slice(at, to);
}
