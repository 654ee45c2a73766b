/** Redacts content as it streams by, with the same result however the content is cut into reads. */

import { CordwoodError } from "../../base/errors.ts";
import { type ByteSource, chunkSource, take } from "../../base/fs/byte-source.ts";
import { formatSize } from "../../base/units.ts";
import { findSplitLines } from "../formats/assembly/split-lines.ts";
import { type Finder, spansIn, withLabels } from "./spans.ts";
import { splitValueFinder } from "./split-values.ts";

const READ_BYTES = 96 * 1024;
/** A longer line is redacted in pieces, each of which is seen with this much of the line on either side. */
const WHOLE_LINE_BYTES = 1 << 20;
const MARGIN_BYTES = 64 * 1024;
const MAX_VALUE_BYTES = 64_000_000;
/** How far to read on for the end of a line that a container runtime has split. Readers join no more than this. */
const MAX_SPLIT_LINE_BYTES = 16 << 20;

/** Redacts as much of `text` after `from` as is safe so far. Returns the redacted text and the offset where it ends. */
function nextPiece(text: string, from: number, isLast: boolean, finders: readonly Finder[]): [string, number] {
  const linesEnd = isLast ? text.length : text.lastIndexOf("\n") + 1;
  if (linesEnd > from) {
    const mayWait = !isLast && linesEnd < MAX_SPLIT_LINE_BYTES;
    const lines = text.slice(0, mayWait ? findSplitLines(text.slice(0, linesEnd)).wholeEnd : linesEnd);
    return lines.length > from ? [withLabels(lines, spansIn(lines, finders), from), lines.length] : ["", from];
  }
  if (text.length - from < WHOLE_LINE_BYTES) return ["", from];
  const spans = spansIn(text, finders);
  const limit = text.length - MARGIN_BYTES;
  const to = Math.max(spans.find(({ start, end }) => start < limit && end > limit)?.start ?? limit, from);
  return [to > from ? withLabels(text, spans, from, to) : "", to];
}

async function* redactedChunks(source: ByteSource, finders: readonly Finder[]): AsyncGenerator<Buffer> {
  let text = "";
  let from = 0;
  for (let isLast = false; !isLast; ) {
    if (text.length > MAX_VALUE_BYTES) {
      throw new CordwoodError(`a value to redact is longer than ${formatSize(MAX_VALUE_BYTES)}`, {
        advice: "Nothing of it was archived. Cut that line short, or give the pattern's repeats a bound.",
      });
    }
    // Each read is at least as large as the pending text, so that a long line is not searched over and over.
    const chunk = await take(source, Math.max(READ_BYTES, text.length - from));
    isLast = chunk.length === 0;
    text += chunk.toString("latin1");
    const [piece, to] = nextPiece(text, from, isLast, finders);
    yield Buffer.from(piece, "latin1");
    from = text[to - 1] === "\n" ? 0 : Math.min(to, MARGIN_BYTES);
    text = text.slice(to - from);
  }
}

export function redacted(source: ByteSource, finders: readonly Finder[]): ByteSource {
  return chunkSource(redactedChunks(source, [splitValueFinder(finders), ...finders]));
}

export function redactedText(text: string, finders: readonly Finder[]): string {
  if (finders.length === 0) return text;
  const bytes = Buffer.from(text).toString("latin1");
  return Buffer.from(withLabels(bytes, spansIn(bytes, finders)), "latin1").toString();
}
