/**
 * Finds the values that a container runtime has cut in two, by splitting a long line. Readers join the fragments again.
 */
import { findSplitLines } from "../formats/assembly/split-lines.ts";
import { type Finder, type SecretSpan, spansIn } from "./spans.ts";

/** The label takes the place of a value's first part, and its other parts are removed. */
export function splitValueFinder(finders: readonly Finder[]): Finder {
  return function* (text): Generator<SecretSpan> {
    for (const places of findSplitLines(text).lines) {
      const spans = spansIn(places.map((place) => text.slice(...place)).join(""), finders);
      let offset = 0;
      let next = 0;
      for (const [from, to] of places) {
        const endOffset = offset + to - from;
        for (let span = spans[next]; span && span.start < endOffset; span = spans[++next]) {
          const start = Math.max(span.start, offset);
          const end = Math.min(span.end, endOffset);
          yield {
            start: from + start - offset,
            end: from + end - offset,
            label: start === span.start ? span.label : "",
          };
          if (span.end > endOffset) break;
        }
        offset = endOffset;
      }
    }
  };
}
