/** Tests of one field's value. */

import { numberOf, textOf, type Value } from "../../../lines/fields/values.ts";
import { levelNamed } from "../../../lines/levels/names.ts";
import { countSkipped, type ValueNotes } from "../fields/value-notes.ts";
import type { EqualsTest, ValueTest } from "../language/syntax.ts";
import { likeMatcher } from "../patterns/like.ts";
import { networkMatcher, parseNetwork } from "./address.ts";
import { comparisonMatcher } from "./comparisons.ts";
import { folded } from "./terms.ts";
import type { Clock, ValueMatcher } from "./value-matcher.ts";

type Test = (value: Value) => boolean;

/** An array passes if one of its elements does. An object does not pass. */
function orElement(passes: Test): Test {
  return (value) =>
    typeof value !== "object"
      ? passes(value)
      : Array.isArray(value) && value.some((item) => typeof item !== "object" && passes(item));
}

function sameTextInAnyCase(text: string): Test {
  const wanted = folded(text);
  return (value) => {
    const actual = textOf(value);
    return actual.length === wanted.length && (actual === wanted || folded(actual) === wanted);
  };
}

/** Without quotes, a number also equals its other spellings. A long id does not, as a number would round its digits. */
export const isComparedAsNumber = (text: string): boolean => !Number.isNaN(numberOf(text)) && !/\d{16}|e/i.test(text);

function sameNumberOrText(text: string): Test {
  const number = numberOf(text);
  const hasText = sameTextInAnyCase(text);
  if (isComparedAsNumber(text)) return (value) => numberOf(value) === number;
  return (value) => (typeof value === "number" ? value === number : hasText(value));
}

/** Notes the addresses that a range in quotes would have matched without them. */
function withRangeNote(field: string, text: string, passes: Test, notes: ValueNotes): Test {
  const network = parseNetwork(text);
  if (!network) return passes;
  const isInNetwork = networkMatcher(network.address, network.bits);
  const tally = notes.tallyOf("quotedRange", `${field}:"${text}"`);
  return (value) => {
    const isEqual = passes(value);
    if (isEqual) tally.used++;
    else if (tally.skipped === 0 && isInNetwork(textOf(value))) countSkipped(tally, value);
    return isEqual;
  };
}

function equals(field: string, { text, strictness, otherTexts = [] }: EqualsTest, notes: ValueNotes): Test {
  if (strictness === "exact") return (value) => textOf(value) === text;
  const wanted = (field === "_level" && levelNamed(text)) || text;
  const tests = [wanted, ...otherTexts].map(strictness === "text" ? sameTextInAnyCase : sameNumberOrText);
  const isAny: Test = tests.length === 1 && tests[0] ? tests[0] : (value) => tests.some((test) => test(value));
  const passes = orElement(strictness === "text" ? withRangeNote(field, text, isAny, notes) : isAny);
  // An array or an object also equals its own JSON, which is what `top` prints for it.
  return /^[[{]/.test(text) ? (value) => passes(value) || (typeof value === "object" && isAny(value)) : passes;
}

function wildcard(pieces: readonly string[]): Test {
  const [first = "", ...middle] = pieces.map(folded);
  const last = middle.pop() ?? "";
  return (value) => {
    const text = folded(textOf(value));
    let at = first.length;
    for (const piece of middle) {
      const found = text.indexOf(piece, at);
      if (found < 0) return false;
      at = found + piece.length;
    }
    return text.startsWith(first) && text.endsWith(last) && at <= text.length - last.length;
  };
}

export function valueMatcher(field: string, test: ValueTest, clock: Clock, notes: ValueNotes): ValueMatcher {
  switch (test.kind) {
    case "exists":
      return () => true;
    case "equals":
      return equals(field, test, notes);
    case "wildcard":
      return orElement(wildcard(test.pieces));
    case "compare":
      return comparisonMatcher(field, test, clock, notes);
    case "like":
      return likeMatcher(field, test.rules);
    case "network": {
      const isInNetwork = networkMatcher(test.address, test.bits);
      const written = `${test.address}/${test.bits}`;
      return orElement((value) => value === written || isInNetwork(textOf(value)));
    }
    case "pattern": {
      const pattern = new RegExp(test.pattern.source, test.pattern.flags);
      const isPath = test.orPath === undefined ? undefined : sameTextInAnyCase(test.orPath);
      return orElement((value) =>
        isPath && textOf(value).startsWith("/") ? isPath(value) : pattern.test(textOf(value)),
      );
    }
  }
}
