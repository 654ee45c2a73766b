/**
 * Redacts the JSON records of a container source. The rules see each record's text as a plain line, so that a pattern
 * finds what it would find in a file, and no replacement can break the JSON.
 */
import { type ByteSource, borrowedChunks, chunkSource } from "../../base/fs/byte-source.ts";
import { globMatcher } from "../../base/glob.ts";
import { type Finder, spansIn, withLabels } from "./spans.ts";

const READ_BYTES = 96 * 1024;
/** Quotes inside a JSON string are escaped, so these texts occur only in a record's structure. */
const BEFORE_TEXT = '},"log":';
const BEFORE_LABELS = '"labels":';
const CONTAINER_NAME = /"(?:container|docker":\{"name)":"([^"]*)"/g;
/** A record keeps its place, because live lines and archives must agree on the number of each line. */
const EXCLUDED_TEXT = "[excluded]";

/** Text is Latin-1 here, in which a character is a byte. */
interface SplitContainerRecord {
  /**
   * Everything before the text's opening quote. Undefined for a line that is not a record, all of which counts as text.
   */
  readonly head: string | undefined;
  readonly text: string;
}

function splitRecord(line: string): SplitContainerRecord {
  const at = line.indexOf(BEFORE_TEXT) + BEFORE_TEXT.length;
  try {
    const text: unknown = at < BEFORE_TEXT.length ? undefined : JSON.parse(line.slice(at, -1));
    if (typeof text === "string" && !text.includes("\n")) return { head: line.slice(0, at), text };
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  return { head: undefined, text: line };
}

/** Gives a function that takes the text out of the records of some containers. */
function excluder(patterns: readonly string[]): (lines: string) => string {
  const matchers = patterns.map(globMatcher);
  const isExcluded = ([, name = ""]: RegExpMatchArray): boolean => matchers.some((matches) => matches(name));
  const withoutText = (line: string): string => {
    // A pod's label may be named `container` too, but comes later.
    const [first] = line.matchAll(CONTAINER_NAME);
    const head = first && isExcluded(first) ? splitRecord(line).head : undefined;
    return head ? `${head}"${EXCLUDED_TEXT}"}` : line;
  };
  return (lines) =>
    matchers.length > 0 && [...lines.matchAll(CONTAINER_NAME)].some(isExcluded)
      ? lines.split("\n").map(withoutText).join("\n")
      : lines;
}

async function* redactedChunks(
  source: ByteSource,
  finders: readonly Finder[],
  excludedContainers: readonly string[],
): AsyncGenerator<Buffer> {
  const exclude = excluder(excludedContainers);
  const redact = (text: string): string => withLabels(text, spansIn(text, finders));
  const knownLabels = new Map<string, string>();
  const withRedactedLabels = (head: string): string => {
    const at = head.indexOf(BEFORE_LABELS);
    if (at < 0) return head;
    const labels = head.slice(at);
    const redacted =
      knownLabels.get(labels) ??
      labels.replace(/":("(?:[^"\\]|\\.)*")/g, (_, value) => `":${JSON.stringify(redact(JSON.parse(value)))}`);
    knownLabels.set(labels, redacted);
    return head.slice(0, at) + redacted;
  };
  const redactLines = (lines: string): string => {
    if (finders.length === 0) return lines;
    const records = lines.split("\n").map(splitRecord);
    const together = redact(records.map(({ text }) => text).join("\n")).split("\n");
    // A value that runs over a line's end would have joined two texts.
    const texts = together.length === records.length ? together : records.map(({ text }) => redact(text));
    return records
      .map(({ head }, at) => (head ? `${withRedactedLabels(head)}${JSON.stringify(texts[at])}}` : texts[at]))
      .join("\n");
  };

  let openLine = "";
  for await (const chunk of borrowedChunks(source, READ_BYTES)) {
    const text = chunk.toString("latin1");
    const end = text.lastIndexOf("\n");
    if (end >= 0) yield Buffer.from(`${exclude(redactLines(openLine + text.slice(0, end)))}\n`, "latin1");
    openLine = end >= 0 ? text.slice(end + 1) : openLine + text;
  }
  if (openLine) yield Buffer.from(exclude(redactLines(openLine)), "latin1");
}

export function redactedRecords(
  source: ByteSource,
  finders: readonly Finder[],
  excludedContainers: readonly string[],
): ByteSource {
  return chunkSource(redactedChunks(source, finders, excludedContainers));
}
