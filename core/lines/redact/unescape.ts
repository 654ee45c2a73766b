/**
 * Lets the built-in detectors see through escapes, so that each describes a value only in its plain form. Unlike the
 * index's second reading, this decoding can map back to the original offsets, and undoes several layers of encoding.
 */
import type { Finder } from "./spans.ts";

const raw = String.raw;
const BACKSLASH = raw`\\{1,7}`;
const PERCENT = "%(?:25){0,2}";
const HEX = raw`[\da-fA-F]`;
const BYTE = `(?:${PERCENT}|${BACKSLASH}x)`;
const COLOUR = raw`(?:\x1b|${BACKSLASH}(?:u001[bB]|x1[bB]|033|e)|#033)\[[\d;]{0,20}[mK]`;

const byteOf = (hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
const NAMED: Readonly<Record<string, string>> = {
  n: "\n",
  r: "\r",
  t: "\t",
  b: " ",
  f: " ",
  quot: '"',
  amp: "&",
  lt: "<",
  gt: ">",
  apos: "'",
  commat: "@",
  period: ".",
};

/** Each pattern has one group, which its function turns into Latin-1 text. The first row that matches wins. */
const ESCAPES: ReadonlyArray<readonly [pattern: string, decode: (group: string) => string]> = [
  [`(${COLOUR})`, () => " "],
  // The `%` of SQL's `LIKE '%45.0.2.1%'` starts no escape. Neither do most that would spell a control character.
  [raw`${PERCENT}(0[09aAdD]|[2-7]${HEX})(?!(?<=\d\d)(?:\.\d{1,3}){3})`, byteOf],
  [`${BACKSLASH}x([0-7]${HEX})`, byteOf],
  [
    `(${BYTE}[c-fC-F]${HEX}(?:${BYTE}[89abAB]${HEX}){1,3})`,
    (bytes) => bytes.replace(/(?:%(?:25)*|\\+x)(..)/g, (_, hex) => byteOf(hex)),
  ],
  [`${BACKSLASH}u(${HEX}{4})`, (hex) => Buffer.from(byteOf(hex)).toString("latin1")],
  [`${BACKSLASH}([nrtbf"'/.@])`, (name) => NAMED[name] ?? name],
  [raw`#(0[0-3][0-7])(?!\.\d)`, (octal) => String.fromCharCode(Number.parseInt(octal, 8))],
  ["&(quot|amp|lt|gt|apos|commat|period);", (name) => NAMED[name] ?? name],
  [`&#(0?[3-9]\\d|x[2-7]${HEX});`, (number) => String.fromCharCode(Number(`0${number}`))],
  [raw`\[(\.)\]`, (dot) => dot],
];
const ESCAPE = new RegExp(ESCAPES.map(([pattern]) => pattern).join("|"), "g");

/** Text without its escapes. For each escape, the lists have where it ends in the decoded and in the original text. */
interface Unescaped {
  readonly text: string;
  readonly decodedEnds: readonly number[];
  readonly originalEnds: readonly number[];
}

function unescaped(original: string): Unescaped {
  const decodedEnds: number[] = [0];
  const originalEnds: number[] = [0];
  let text = "";
  for (const match of original.matchAll(ESCAPE)) {
    const row = ESCAPES.findIndex((_, at) => match[at + 1] !== undefined);
    text += original.slice(originalEnds.at(-1), match.index) + ESCAPES[row]?.[1](match[row + 1] ?? "");
    decodedEnds.push(text.length);
    originalEnds.push(match.index + match[0].length);
  }
  return { text: text + original.slice(originalEnds.at(-1)), decodedEnds, originalEnds };
}

/** A binary search for the last escape that ends at or before the offset. */
function originalOffset({ decodedEnds, originalEnds }: Unescaped, offset: number): number {
  let low = 0;
  let high = decodedEnds.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if ((decodedEnds[middle] ?? 0) <= offset) low = middle;
    else high = middle - 1;
  }
  return (originalEnds[low] ?? 0) + offset - (decodedEnds[low] ?? 0);
}

/** Runs finders on the decoded text. A span covers the value's own escapes, and none that stands beside the value. */
export function throughEscapes(finders: readonly Finder[]): Finder {
  return function* (original) {
    const decoded = unescaped(original);
    for (const find of finders) {
      for (const { start, end, label } of find(decoded.text))
        yield { start: originalOffset(decoded, start), end: originalOffset(decoded, end), label };
    }
  };
}
