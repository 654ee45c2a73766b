/**
 * A rule matches masked texts. Its id says all that is needed to test a text, and holds none of a log's characters:
 * `WORDS.VARIABLES.HASH` has the number of words, a bit for each word that may vary, and a hash of everything else.
 * `WORDS` alone matches every text of that many words.
 */
import { PLACEHOLDER } from "../../../lines/fields/route-ids.ts";
import type { PatternTemplate } from "./pattern-template.ts";
import { hashedOn, joined, type Words, wordsOf } from "./words.ts";

const FIRST_SEED = 0x2545f491;
const SECOND_SEED = 0x5bd1e995;
const RADIX = 36;
const MANY_NAMES = 6;

export interface PatternRule {
  readonly id: string;
  /** For people to read. */
  readonly pattern: string;
  /** The pattern before and after a place that has had many different words. */
  readonly aroundName?: readonly [before: string, after: string] | undefined;
}

export const wordCountOf = ({ id }: PatternRule): number => Number.parseInt(id, 10);

function idOf({ frame, words }: Words, variables: number): string {
  const hashFrom = (seed: number): number => {
    let hash = frame.reduce(hashedOn, seed);
    for (let at = 0, bits = variables; at < words.length; at++, bits = Math.floor(bits / 2)) {
      hash = hashedOn(hash, bits % 2 === 1 ? "" : (words[at] ?? ""));
    }
    return hash >>> 0;
  };
  const hash = (hashFrom(FIRST_SEED) * 2 ** 19 + (hashFrom(SECOND_SEED) >>> 13)).toString(RADIX);
  return `${words.length}.${variables.toString(RADIX)}.${hash}`;
}

export function ruleOfText(text: string): PatternRule {
  const words = wordsOf(text);
  return { id: idOf(words, 0), pattern: joined(words) };
}

/** One placeholder for several words, with the quotes or the full stop that all of them have. */
function generalized(words: readonly string[]): string {
  const [first = ""] = words;
  if (words.length === 1) return first;
  const quote = ['"', "'"].find((each) => words.every((word) => word.startsWith(each))) ?? "";
  return quote + PLACEHOLDER + (words.every((word) => word.endsWith(".")) ? "." : quote);
}

export function ruleOfTemplate({ frame, places }: PatternTemplate): PatternRule {
  const words = { frame, words: places.map(generalized) };
  const variables = places.reduce((bits, { length }, at) => bits + (length > 1 ? 2 ** at : 0), 0);
  const pattern = joined(words);
  const at = places.findIndex(({ length }) => length >= MANY_NAMES);
  const before = joined({ frame: frame.slice(0, at + 1), words: words.words.slice(0, at) });
  const after = pattern.slice(before.length + (words.words[at]?.length ?? 0));
  return { id: idOf(words, variables), pattern, aroundName: at < 0 ? undefined : [before, after] };
}

/** Rules in order. A text belongs to the first rule that matches it. */
export class RuleList {
  readonly all: PatternRule[] = [];
  readonly #ranks = new Map<string, number>();
  /** By the number of words, the sets of variables that the rules have. */
  readonly #variables = new Map<number, Set<number>>();

  constructor(rules: readonly PatternRule[] = []) {
    for (const rule of rules) this.add(rule);
  }

  add(rule: PatternRule): void {
    if (this.#ranks.has(rule.id)) return;
    this.#ranks.set(rule.id, this.all.push(rule) - 1);
    const count = wordCountOf(rule);
    const bits = rule.id.split(".")[1];
    const sets = this.#variables.get(count) ?? new Set();
    this.#variables.set(count, bits === undefined ? sets : sets.add(Number.parseInt(bits, RADIX)));
  }

  /** The rules that match a text, in order. */
  matching(text: string): PatternRule[] {
    if (this.all.length === 0) return [];
    const words = wordsOf(text);
    const count = words.words.length;
    const ids = [String(count), ...[...(this.#variables.get(count) ?? [])].map((bits) => idOf(words, bits))];
    const ranks = ids.flatMap((id) => this.#ranks.get(id) ?? []).sort((a, b) => a - b);
    return ranks.flatMap((rank) => this.all[rank] ?? []);
  }
}
