/** Takes the header off a text in which no format has found a message. */
import { LEVEL_WORD } from "../../../lines/levels/text.ts";

const raw = String.raw;
const MAX_HEADER_LENGTH = 400;
/** A header that starts with another word cannot be told from a message. */
const FIRST_WORD = raw`(?=[-\d[(]|[A-Z][a-z]{2},? +[\dA-Z])`;
/** After these words, a time is part of the message. */
const PREPOSITION = "(?:at|on|in|of|to|is|by|for|from|since|until|after|before) ";
const CLOCK = raw`[^\s|=\]]{0,30}?\d:\d\d?:\d[\w.,:+-]{0,30}(?![\w.,:+-])`;
const STAMP = raw`(?:${CLOCK}|\[?(?:\d{6,8}[ T]\d{6}|1\d{9}(?:\d{3})?)(?:\.\d+)?(?![\w.-])|\[ *\d+\.\d{6})`;
/** A zone, and numbers such as a year or a pid. */
const END_OF_STAMP = raw`(?: (?:[AP]M|[-+]\d\d:?\d\d|UTC|GMT|[A-Z]{1,3}[SDE]T|\d+(?=[ \]]))\b){0,4}[\])]?[:,]?`;
const NO_LEVEL = raw`(?![[ ]*(?:\w+:)?(?:${LEVEL_WORD})\b)`;
/** A thread, a pid or a logger: in brackets, in a column, or before a dash. */
const NAME = raw`[ \t]{0,20}(?![ \t])(?:${NO_LEVEL}(?:\[[^[\]]{0,80}\]:?|[^\s|]{0,80} *\||\S{1,80}(?: \S{1,10}\d)? - ))`;
const HEADER = new RegExp(
  raw`^${FIRST_WORD}(?:(?!${PREPOSITION})${NO_LEVEL}[^\s|]{1,80}[ |]{1,4}){0,8}?${STAMP}${END_OF_STAMP}(?:${NAME}){0,6}(?:\s+|(?<=[\]| ]))(?=\S)`,
);

/** The header reaches to the first timestamp, and over the names that follow it. A level is left in the text. */
export function withoutHeader(text: string): string {
  return text.slice(HEADER.exec(text.slice(0, MAX_HEADER_LENGTH))?.[0].length);
}
