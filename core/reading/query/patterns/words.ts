/** Splits a masked text into the words that may vary, and the frame around them. */
import { LEVEL_WORD } from "../../../lines/levels/text.ts";

const raw = String.raw;
/** Words after this many are ignored, so that long lines that were cut in different places still look the same. */
const MAX_WORDS = 48;
const LETTER = raw`[^\s"',;:=|()[\]{}]`;
/** A word, a route, or a phrase in quotes. */
const WORD = new RegExp(raw`((?<![^\s=(:[])(?:"[^"]{0,200}"|'[^']{0,200}')(?!\w)|(?<!\S)\/\S*|${LETTER}+)`);
/** A level, a status, a method, a route or the class of an error. Lines that differ in one are never one pattern. */
const TELLING = new RegExp(
  raw`^(?:"?(?:${LEVEL_WORD}|Note)"?|\d{3}|GET|POST|PUT|HEAD|DELETE|PATCH|OPTIONS|\/.*|[\w.$]+(?:Exception|Error))$`,
);

export interface Words {
  readonly words: readonly string[];
  /** The text before each word, and after the last. It has the punctuation, the keys of pairs and the telling words. */
  readonly frame: readonly string[];
}

const isKey = (before: string, word: string, after: string): boolean =>
  /^ ?=|^":/.test(after) || (word[0] === '"' && after[0] === ":" && /[{,] ?$/.test(before));

/** At the start of a text, the value of one of these keys says what kind of line it is. */
const KIND_KEY = /^"?(?:type|event)(?:=|": ?)"?$/;

export function wordsOf(text: string): Words {
  const parts = text.split(WORD);
  const words: string[] = [];
  const frame: string[] = [parts[0] ?? ""];
  for (let at = 1; at < parts.length && words.length < MAX_WORDS; at += 2) {
    const word = parts[at] ?? "";
    const after = parts[at + 1] ?? "";
    const isKind =
      words.length === 0 && /[=:]/.test(parts[at - 1] ?? "") && KIND_KEY.test(`${parts[at - 2]}${parts[at - 1]}`);
    if (isKind || isKey(parts[at - 1] ?? "", word, after) || TELLING.test(word)) frame[words.length] += word + after;
    else frame[words.push(word)] = after;
  }
  return { words, frame };
}

export function joined({ words, frame }: Words): string {
  return frame.map((before, at) => before + (words[at] ?? "")).join("");
}

/**
 * Continues a 32-bit hash with a text. The text's length is hashed too, so that a series of texts needs no separators.
 */
export function hashedOn(seed: number, text: string): number {
  let hash = seed;
  for (let at = -1; at < text.length; at++) {
    hash = Math.imul(hash ^ (at < 0 ? text.length + 1 : text.charCodeAt(at)), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}
