/** Finds values in a log of a stated encoding, by searching its decoded text. The log itself keeps its encoding. */
import { afterLine } from "../../base/lines.ts";
import { type Finder, type SecretSpan, spansIn } from "./spans.ts";

const utf8Of = (text: string): string => Buffer.from(text).toString("latin1");

/** For each offset in the decoded text as UTF-8, the offset in `bytes`. A decoder tells where a character ends. */
function offsetsIn(bytes: Buffer, encoding: string): Uint32Array {
  const decoder = new TextDecoder(encoding, { ignoreBOM: true });
  const offsets = new Uint32Array(3 * bytes.length + 4).fill(bytes.length);
  for (let at = 0, start = 0, length = 0; at < bytes.length; at++) {
    const added = Buffer.byteLength(decoder.decode(bytes.subarray(at, at + 1), { stream: true }));
    if (added === 0) continue;
    offsets.fill(start, length, length + added);
    start = at + 1;
    length += added;
  }
  return offsets;
}

function* spansInStretch(
  stretch: string,
  offset: number,
  encoding: string,
  finders: readonly Finder[],
): Generator<SecretSpan> {
  const bytes = Buffer.from(stretch, "latin1");
  const spans = spansIn(utf8Of(new TextDecoder(encoding, { ignoreBOM: true }).decode(bytes)), finders);
  const offsets = spans.length > 0 ? offsetsIn(bytes, encoding) : [];
  for (const { start, end, label } of spans) {
    const wide = Buffer.from(Buffer.from(label, "latin1").toString(), "utf16le");
    const encoded =
      encoding.startsWith("utf-16") && (encoding === "utf-16be" ? wide.swap16() : wide).toString("latin1");
    yield { start: offset + (offsets[start] ?? 0), end: offset + (offsets[end] ?? 0), label: encoded || label };
  }
}

/** A log is cut after the byte of a newline, so UTF-16 may start in the middle of a character. Its newlines show that. */
function firstCharacterOfUtf16(text: string, encoding: string): number {
  const newlines = [...text.matchAll(encoding === "utf-16be" ? /\0\n/g : /\n(?=\0|$)/g)];
  return 2 * newlines.filter(({ index }) => index % 2 === 1).length > newlines.length ? 1 : 0;
}

export function encodedValueFinder(label: string, finders: readonly Finder[]): Finder {
  const { encoding } = new TextDecoder(label);
  return function* (text): Generator<SecretSpan> {
    if (encoding.startsWith("utf-16")) {
      const start = firstCharacterOfUtf16(text, encoding);
      // The last newline of UTF-16LE may lack its second byte, and would then be decoded as a part of the line.
      const end = text.length - ((text.length - start) % 2);
      return yield* spansInStretch(text.slice(start, end), start, encoding, finders);
    }
    for (let start = 0; start < text.length; start = afterLine(text, start)) {
      const line = text.slice(start, afterLine(text, start));
      if (/[\x80-\xff]/.test(line)) yield* spansInStretch(line, start, encoding, finders);
    }
  };
}
