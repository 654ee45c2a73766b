/** Quick tests that find the only blocks and lines that can match a filter, far faster than testing each line. */
import { lineEnd, lineStart } from "../../../base/lines.ts";
import type { GrepTerm, QueryCondition } from "../language/syntax.ts";
import { grepPattern, literalSource } from "./grep.ts";
import { requiredTexts, usesSecondReading } from "./index-words.ts";

const MIN_NEEDLE_LENGTH = 3;
/** A pattern with more alternatives than this is slower than testing each line. */
const MAX_NEEDLES = 100;
/** Escapes that spell a letter or a digit, and the padding of UTF-16. They can hide a word from a plain search. */
const HIDING_ESCAPE = String.raw`\\u00(?:3\d|[4-7])|\\x(?:3\d|[4-7])|%(?:3\d|[4-7][\da-f])|\0`;

interface Needle {
  /** The source of a regular expression. */
  readonly source: string;
  /** The bytes that it matches. A longer needle is found in fewer lines. */
  readonly length: number;
}

/** One of the needles is in every matching line. Empty if there are no such needles. */
type Needles = readonly Needle[];

const isPlainGrep = (condition: QueryCondition): condition is GrepTerm =>
  condition.kind === "grep" && !condition.isRegex && !condition.inEitherReading;

function anyOf(alternatives: readonly Needles[]): Needles {
  const needles = alternatives.some(({ length }) => length === 0) ? [] : alternatives.flat();
  return needles.length > MAX_NEEDLES ? [] : needles;
}

function bestOf(choices: readonly Needles[]): Needles {
  const shortest = (needles: Needles): number => (needles[0] ? Math.min(...needles.map(({ length }) => length)) : 0);
  return choices.toSorted((a, b) => shortest(b) - shortest(a))[0] ?? [];
}

function wordsIn(bytes: string): Needles[] {
  const words = bytes.match(/\w+/g) ?? [];
  return words.flatMap((source) => (source.length < MIN_NEEDLE_LENGTH ? [] : [[{ source, length: source.length }]]));
}

function needlesOf(condition: QueryCondition): Needles {
  if ("operands" in condition) return (condition.kind === "or" ? anyOf : bestOf)(condition.operands.map(needlesOf));
  if (isPlainGrep(condition)) return [{ source: literalSource(condition), length: condition.bytes.length }];
  return anyOf(requiredTexts(condition).map((texts) => bestOf(texts.flatMap(({ bytes }) => wordsIn(bytes)))));
}

/** Finds the lines of a text that are worth testing against a filter. */
export interface CandidateFinder {
  /** The start of the first such line, from the line that starts at `from`. The text's length if there is none. */
  next(text: string, from: number): number;
  /** True if every line that `next` finds passes the filter. */
  readonly isExact: boolean;
}

/** The one condition that an AND or an OR of one operand comes down to. */
function unwrapped(condition: QueryCondition): QueryCondition {
  const [only, other] = "operands" in condition ? condition.operands : [];
  return only && !other ? unwrapped(only) : condition;
}

function patternFinder(pattern: RegExp, isExact: boolean): CandidateFinder {
  const next = (text: string, from: number): number => {
    pattern.lastIndex = from;
    return pattern.test(text) ? lineStart(text, pattern.lastIndex - 1) : text.length;
  };
  return { next, isExact };
}

/** For a term that must be tried on each line: a regular expression, or a term that must be absent. */
function lineByLineFinder(term: GrepTerm, isWanted: boolean): CandidateFinder {
  const { pattern, prepared } = grepPattern(term);
  const next = (text: string, from: number): number => {
    for (let start = from, end = 0; start < text.length; start = end + 1) {
      end = lineEnd(text, start);
      if (pattern.test(prepared(text.slice(start, end))) === isWanted) return start;
    }
    return text.length;
  };
  return { next, isExact: true };
}

export function candidateFinder(filter: QueryCondition): CandidateFinder {
  const condition = unwrapped(filter);
  const sources = needlesOf(filter).map(({ source }) => source);
  const term = condition.kind === "not" ? unwrapped(condition.operand) : condition;
  if (sources.length > 0) {
    return usesSecondReading(filter)
      ? patternFinder(new RegExp([...sources, HIDING_ESCAPE].join("|"), "gi"), false)
      : patternFinder(new RegExp(sources.join("|"), "g"), isPlainGrep(condition));
  }
  if (term.kind === "grep" && !term.inEitherReading) return lineByLineFinder(term, term === condition);
  return { next: (_, from) => from, isExact: condition.kind === "and" && condition.operands.length === 0 };
}

/** A test on raw bytes, which saves decoding most blocks. False means that no line in the bytes matches. */
export function mayMatchIn(condition: QueryCondition, bytes: Buffer): boolean {
  if ("operands" in condition) {
    const mayMatch = (operand: QueryCondition): boolean => mayMatchIn(operand, bytes);
    return condition.kind === "and" ? condition.operands.every(mayMatch) : condition.operands.some(mayMatch);
  }
  if (!isPlainGrep(condition) || (condition.ignoresCase && /[a-z]/i.test(condition.bytes))) return true;
  return bytes.includes(condition.bytes, 0, "latin1");
}
