/**
 * The second reading of a line: colour codes are removed and escapes are decoded, so that `\u003calice` has the word
 * `alice`. The first reading is the line's bytes as they are. docs/internals/format-index.md is the specification.
 */
import { DOT } from "../../base/ascii.ts";
import { isWordByte } from "./hash.ts";

const byteOf = (character: string): number => character.charCodeAt(0);
const [BACKSLASH, PERCENT, HASH, BRACKET, SPACE, ESC] = [92, 37, 35, 91, 32, 27] as const;
export const ESCAPE_STARTS: readonly number[] = [BACKSLASH, PERCENT, HASH, ESC, 0];
/** JSON within JSON doubles its backslashes. Three layers make seven before a quote. */
const MAX_BACKSLASHES = 7;
const MAX_COLOUR_BYTES = 40;
const DIGIT_VALUES = Int8Array.from({ length: 256 }, (_, byte) =>
  "0123456789abcdef".indexOf(String.fromCharCode(byte).toLowerCase()),
);
const SHORT_ESCAPES = new Map(
  Object.entries({ n: " ", r: " ", t: " ", '"': '"', "/": "/" }).map(([name, text]) => [byteOf(name), byteOf(text)]),
);
const [LETTER_E, LETTER_U, LETTER_X, QUOTE, SEMICOLON] = [...'eux";'].map(byteOf);

/** What `readEscape` found last. One object serves every call, because the indexer meets millions of escapes. */
const found = { kind: "byte" as "byte" | "character" | "colour" | "padding", value: 0 };

/** The number that `count` digits spell; -1 if one of them is no digit. */
function numberAt(bytes: Uint8Array, at: number, count: number, radix: number): number {
  let value = 0;
  for (let end = at + count; at < end; at++) {
    const digit = DIGIT_VALUES[bytes[at] ?? 0] ?? -1;
    if (digit < 0 || digit >= radix) return -1;
    value = value * radix + digit;
  }
  return value;
}

/** The end of the `[31m` that follows an ESC; 0 if there is none. */
function colourEnd(bytes: Uint8Array, start: number): number {
  if (bytes[start] !== BRACKET) return 0;
  let at = start + 1;
  while (at < start + MAX_COLOUR_BYTES && (bytes[at] === SEMICOLON || numberAt(bytes, at, 1, 10) >= 0)) at++;
  const letter = (bytes[at] ?? 0) | 32;
  found.kind = "colour";
  return letter >= 97 && letter <= 122 ? at + 1 : 0;
}

function accept(bytes: Uint8Array, end: number, kind: "byte" | "character", value: number): number {
  const colour = value === ESC ? colourEnd(bytes, end) : 0;
  if (colour > 0 || value < 0) return colour;
  found.kind = kind;
  found.value = Math.max(value, SPACE);
  return end;
}

function readUnicodeEscape(bytes: Uint8Array, digits: number): number {
  const unit = numberAt(bytes, digits, 4, 16);
  if (unit < 0xd800 || unit > 0xdfff) return accept(bytes, digits + 4, "character", unit);
  const isPaired = unit < 0xdc00 && bytes[digits + 4] === BACKSLASH && bytes[digits + 5] === LETTER_U;
  const second = isPaired ? numberAt(bytes, digits + 6, 4, 16) - 0xdc00 : -1;
  if (second < 0 || second > 0x3ff) return accept(bytes, digits + 4, "byte", SPACE);
  return accept(bytes, digits + 10, "character", 0x10000 + ((unit - 0xd800) << 10) + second);
}

function readBackslashEscape(bytes: Uint8Array, start: number): number {
  let at = start + 1;
  while (bytes[at] === BACKSLASH && at - start < MAX_BACKSLASHES) at++;
  const name = bytes[at] ?? 0;
  if (name === LETTER_U) return readUnicodeEscape(bytes, at + 1);
  if (name === LETTER_X) return accept(bytes, at + 3, "byte", numberAt(bytes, at + 1, 2, 16));
  if (name === LETTER_E) return colourEnd(bytes, at + 1);
  if (numberAt(bytes, at, 3, 8) === ESC) return colourEnd(bytes, at + 3);
  return accept(bytes, at + 1, "byte", SHORT_ESCAPES.get(name) ?? -1);
}

const isPrintable = (byte: number | undefined): boolean => byte !== undefined && byte >= SPACE && byte < 127;

/** The end of the escape that starts at an offset, with its meaning in `found`; 0 if none starts there. */
function readEscape(bytes: Uint8Array, at: number): number {
  switch (bytes[at]) {
    case BACKSLASH:
      return readBackslashEscape(bytes, at);
    case PERCENT:
      return accept(bytes, at + 3, "byte", numberAt(bytes, at + 1, 2, 16));
    case HASH: {
      const control = numberAt(bytes, at + 1, 3, 8);
      return control < SPACE ? accept(bytes, at + 4, "byte", control) : 0;
    }
    case ESC:
      return colourEnd(bytes, at + 1);
    case 0: {
      // A NUL between two letters of a UTF-16 value.
      const isBetweenLetters = isPrintable(bytes[at - 1]) && isPrintable(bytes[at + 1]);
      found.kind = "padding";
      return isBetweenLetters && (bytes[at - 2] === 0 || bytes[at + 2] === 0) ? at + 1 : 0;
    }
    default:
      return 0;
  }
}

/** A byte that can be part of something that the index lists. */
const isTokenByte = (byte: number | undefined): boolean => isWordByte(byte) || byte === DOT || (byte ?? 0) >= 128;

/** Decoded text, which is never longer than the text that it came from. */
class Decoded {
  length = 0;
  readonly bytes: Buffer;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  /** Decodes from an offset to the end of the source, or only to the end of the token. Returns where it stopped. */
  append(source: Uint8Array, start: number, extent: "all" | "token"): number {
    const { bytes } = this;
    let isAfterColour = false;
    let at = start;
    while (at < source.length) {
      const end = readEscape(source, at);
      const value = end > 0 ? found.value : (source[at] ?? 0);
      const kind = end > 0 ? found.kind : "byte";
      if (end === 0 && extent === "token" && !isTokenByte(value)) break;
      at = end || at + 1;
      if (kind === "colour") isAfterColour = true;
      if (kind === "colour" || kind === "padding") continue;
      if (isAfterColour && isWordByte(value) && isWordByte(bytes[this.length - 1])) bytes[this.length++] = SPACE;
      isAfterColour = false;
      if (kind === "byte" || value < 128) bytes[this.length++] = value;
      else this.length += bytes.write(String.fromCodePoint(value), this.length);
    }
    return at;
  }
}

/** The second reading of some lines, both as Latin-1 text. No newline is added or removed. */
export function secondReading(text: string): string {
  if (!ESCAPE_STARTS.some((byte) => text.includes(String.fromCharCode(byte)))) return text;
  const decoded = new Decoded(Buffer.allocUnsafe(text.length));
  decoded.append(Buffer.from(text, "latin1"), 0, "all");
  return decoded.bytes.toString("latin1", 0, decoded.length);
}

/**
 * Only those parts of the second reading whose words can differ from the first reading's, with spaces between them.
 * `offsets` ascend, and include each byte of ESCAPE_STARTS. `scratch` is at least one byte longer than the source.
 */
export function decodedTokens(source: Uint8Array, offsets: Int32Array, scratch: Buffer): Buffer {
  const decoded = new Decoded(scratch);
  let done = 0;
  for (let next = 0; next < offsets.length; next++) {
    let start = offsets[next] ?? 0;
    // An escaped quote, the most common escape by far, separates words in both readings.
    if (start < done || (source[start] === BACKSLASH && source[start + 1] === QUOTE)) continue;
    if (readEscape(source, start) === 0) continue;
    while (start > done && isTokenByte(source[start - 1])) start--;
    done = decoded.append(source, start, "token");
    scratch[decoded.length++] = SPACE;
  }
  return scratch.subarray(0, decoded.length);
}
