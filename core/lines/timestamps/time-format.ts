/** The `time_format` setting: a stamp described with strftime's directives. */
import { toBytes } from "../../base/text.ts";
import { isDirective } from "./layout.ts";

const MAX_LENGTH = 200;

const SYNONYMS: Readonly<Record<string, string>> = {
  F: "%Y-%m-%d",
  D: "%m/%d/%y",
  T: "%H:%M:%S",
  R: "%H:%M",
  e: "%d",
  B: "%b",
  h: "%b",
  A: "%a",
  k: "%H",
  I: "%H",
  l: "%H",
  P: "%p",
  L: "%f",
  N: "%f",
};

/** Directives that mean more in `time_format` than in a layout. `%z` also skips a zone name that is unknown. */
const SPECIAL: Readonly<Record<string, string>> = {
  "%": "\\x25",
  z: "(?:%z| ?[A-Z]{2,5})",
  Z: "(?:%z| ?[A-Z]{2,5})",
};

function literal(text: string): string {
  if (/^\s/.test(text)) return "\\s{1,20}";
  return toBytes(text).toString("hex").replace(/../g, "\\x$&");
}

/** Converts a `time_format` to a layout. Undefined if it has an unknown or repeated directive, or gives no day. */
export function layoutOfTimeFormat(timeFormat: string): string | undefined {
  if (timeFormat.length > MAX_LENGTH) return undefined;
  const plain = timeFormat
    .trim()
    .replace(/%[-_:.\d]?(.)/g, (_, letter: string) => SYNONYMS[letter] ?? `%${letter}`)
    .replace(/\s+(?=%z)/gi, "");
  const letters = [...plain.matchAll(/%(.?)/gs)].map(([, letter = ""]) => letter.replace("Z", "z"));
  const directives = letters.filter((letter) => letter !== "%");
  const has = (choices: string): boolean => directives.some((letter) => choices.includes(letter));
  const isSound = directives.every(isDirective) && new Set(directives).size === directives.length;
  if (!isSound || !(has("s") || (has("mb") && has("d")))) return undefined;
  return plain.replace(/%(.)|\s+|./gsu, (text, letter?: string) =>
    letter ? (SPECIAL[letter] ?? text) : literal(text),
  );
}
