/** Cuts a line's text into spans by its colour codes and its matches. */
import type { Line } from "../../server/api.ts";

const raw = String.raw;
/** An escape character is also recognised as rsyslog and JSON write it, if a colour code follows. */
const ESCAPE_CODE = new RegExp(raw`(?:\x1b|#033|\\u001[bB])\[([\d;]*)m|\x1b\[[\d;?]*[A-Za-z]`, "g");
/** Control characters, and the marks that reverse the direction of text, would hide or disguise part of a line. */
const INVISIBLE = new RegExp(raw`[\0-\x08\x0b-\x1f\x7f\u202a-\u202e\u2066-\u2069]`, "g");

export interface StyledSpan {
  readonly text: string;
  /** One of the terminal's eight colours. */
  readonly colour: number | undefined;
  readonly isBold: boolean;
  readonly isMatch: boolean;
}

type Style = Pick<StyledSpan, "colour" | "isBold">;
const PLAIN: Style = { colour: undefined, isBold: false };

/** The nearest of the eight colours, whose three bits are red, green and blue. */
function nearestColour(channels: readonly number[]): number {
  const brightest = Math.max(...channels);
  return channels.reduce((bits, value, at) => (value > brightest / 2 ? bits | (1 << at) : bits), 0);
}

/** Takes the arguments of code 38 or 48 from the list. */
function takeExtendedColour(codes: number[]): number | undefined {
  if (codes.shift() === 2) return nearestColour(codes.splice(0, 3));
  const index = codes.shift() ?? 0;
  if (index < 16 || index > 231) return index < 16 ? index % 8 : undefined;
  return nearestColour([36, 6, 1].map((unit) => Math.floor((index - 16) / unit) % 6));
}

function styleAfter({ colour, isBold }: Style, written: string): Style {
  const codes = written.split(";").map(Number);
  for (let code = codes.shift(); code !== undefined; code = codes.shift()) {
    if (code === 0 || code === 39) colour = undefined;
    if (code === 0 || code === 1 || code === 22) isBold = code === 1;
    if ((code >= 30 && code <= 37) || (code >= 90 && code <= 97)) colour = code % 10;
    if (code === 38) colour = takeExtendedColour(codes);
    if (code === 48) takeExtendedColour(codes);
  }
  return { colour, isBold };
}

const visible = (text: string): string =>
  text
    .replace(/\r(?=\n|$)/g, "")
    .replace(INVISIBLE, (found) =>
      found === "\n" ? found : `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );

/** The spans of the text from `from` up to `to`. */
export function spansOf({ text, marks }: Pick<Line, "text" | "marks">, from = 0, to = text.length): StyledSpan[] {
  const spans: StyledSpan[] = [];
  let style = PLAIN;
  let at = from;
  const addUpTo = (end: number): void => {
    for (const edge of [...marks.flat().filter((each) => each > at && each < end), end]) {
      const isMatch = marks.some(([start, stop]) => start <= at && at < stop);
      if (edge > at) spans.push({ ...style, isMatch, text: visible(text.slice(at, edge)) });
      at = Math.max(at, edge);
    }
  };
  for (const { index, 0: code, 1: written } of text.slice(0, to).matchAll(ESCAPE_CODE)) {
    addUpTo(index);
    at = Math.max(at, index + code.length);
    if (written !== undefined) style = styleAfter(style, written);
  }
  addUpTo(to);
  return spans;
}

const MAX_IDS = 6;
const IPV4 = /^\d{1,3}(?:\.\d{1,3}){3}$/;
const NOT_AN_ID = /^\d{4}-\d\d-\d\d|^\d+[a-z]{1,2}$/i;

/** The addresses in a text, and the long words with several digits, which are likely to name a request or an order. */
export function idsIn(text: string): string[] {
  const words = text.replace(ESCAPE_CODE, "").match(/\b\d{1,3}(?:\.\d{1,3}){3}\b|\w[\w-]*\w/g) ?? [];
  const isId = (word: string): boolean =>
    word.length >= 8 && word.length <= 64 && word.replace(/\D/g, "").length >= 3 && !NOT_AN_ID.test(word);
  return [...new Set(words.filter((word) => IPV4.test(word) || isId(word)))].slice(0, MAX_IDS);
}
