import { isUtf8 } from "node:buffer";

/**
 * Decodes bytes that should be UTF-8, such as a Linux file name. Each invalid byte becomes a lone surrogate, so
 * `toBytes` returns the original bytes.
 */
export function fromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let text = "";
  for (let at = 0; at < bytes.length; ) {
    const length = [1, 2, 3, 4].find((count) => isUtf8(bytes.subarray(at, at + count)));
    text += length ? bytes.toString("utf8", at, at + length) : String.fromCharCode(0xdc00 + bytes.readUInt8(at));
    at += length ?? 1;
  }
  return text;
}

/** Decodes Latin-1 text that holds the bytes of UTF-8. */
export function fromLatin1(bytes: string): string {
  return /[\x80-\xff]/.test(bytes) ? Buffer.from(bytes, "latin1").toString() : bytes;
}

const STRAY_BYTE = /([\udc80-\udcff])/u;

export function hasStrayBytes(text: string): boolean {
  return STRAY_BYTE.test(text);
}

export function toBytes(text: string): Buffer {
  return Buffer.concat(
    text.split(STRAY_BYTE).map((part, index) => (index % 2 ? Buffer.of(part.charCodeAt(0)) : Buffer.from(part))),
  );
}

/** A path in a form that Node's file functions pass to the system unchanged, even if it is not valid UTF-8. */
export function osPath(path: string): string | Buffer {
  return hasStrayBytes(path) ? toBytes(path) : path;
}

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Buffer): string {
  const [first, second] = bytes;
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0 && bytes[3] === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0 && bytes[2] === 0);
  const even = bytes.subarray(0, bytes.length - (bytes.length % 2));
  const text =
    littleEndian || bigEndian ? (bigEndian ? Buffer.from(even).swap16() : even).toString("utf16le") : fromBytes(bytes);
  return text.replace(/^\ufeff+/, "");
}

/** Decodes a file that a person saved, as `decodeText` does, and turns every kind of line ending into `\n`. */
export function decodeSavedText(bytes: Buffer): string {
  return decodeText(bytes).replace(/\r+\n?/g, "\n");
}

const CONTROL_CHARACTER = /(?!\t)[\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069\u2028\u2029]/gu;

/**
 * Makes untrusted text safe for a terminal or a message, by escaping control and text-direction characters. Tabs stay.
 */
export function escapeControlCharacters(text: string): string {
  return text.replace(CONTROL_CHARACTER, (character) => {
    const code = character.charCodeAt(0);
    const isByte = code < 0x100 || hasStrayBytes(character);
    return isByte ? `\\x${(code & 0xff).toString(16).padStart(2, "0")}` : `\\u${code.toString(16)}`;
  });
}

/** Makes JSON Lines safe for a terminal, with the same values. `JSON.stringify` leaves DEL, C1 and direction controls. */
export function escapeControlCharactersInJson(jsonLines: string): string {
  return jsonLines.replace(CONTROL_CHARACTER, (character) =>
    character === "\n" ? character : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Two neighbours that changed places count as one edit, so `wbe1` is nearer to `web1` than to `db1`. */
function editDistance(a: string, b: string): number {
  let earlierRow: number[] = [];
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const [diagonal = 0, above = 0] = row.slice(j, j + 2);
      const swapped = a[i] === b[j - 1] && a[i - 1] === b[j] ? (earlierRow[j - 1] ?? 0) + 1 : Infinity;
      next.push(Math.min(diagonal + (a[i] === b[j] ? 0 : 1), above + 1, (next[j] ?? 0) + 1, swapped));
    }
    earlierRow = row;
    row = next;
  }
  return row[b.length] ?? 0;
}

/** The known word that `word` is most likely a misspelling of. */
export function closestSpelling(word: string, known: Iterable<string>): string | undefined {
  if (word.length > 64) return undefined;
  const [best] = [...known]
    .map((candidate) => ({ candidate, distance: editDistance(word.toLowerCase(), candidate.toLowerCase()) }))
    .sort((a, b) => a.distance - b.distance);
  return best && best.distance <= Math.max(2, word.length / 3) ? best.candidate : undefined;
}

/** Up to three known names: the likely misspelling, then those that contain the name, as `http.status` does `status`. */
export function nearestNames(name: string, known: readonly string[]): string[] {
  const containing = known.filter((other) => other.toLowerCase().includes(name.toLowerCase()));
  return [...new Set([closestSpelling(name, known) ?? [], containing].flat())].slice(0, 3);
}

/** The source of a regular expression that matches `text` literally. */
export const escapeRegex = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** Orders strings by code unit, as keys are listed, whatever the locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export const sortedOnce = (...lists: (readonly string[])[]): string[] => [...new Set(lists.flat())].sort();
