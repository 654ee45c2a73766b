/** Helpers for cutting and joining text in a stream's encoding. Only in UTF-16 is a newline more than one byte. */

const BYTE_ORDER_MARKS: Readonly<Record<string, Buffer>> = {
  "utf-8": Buffer.of(0xef, 0xbb, 0xbf),
  "utf-16le": Buffer.of(0xff, 0xfe),
  "utf-16be": Buffer.of(0xfe, 0xff),
};

/** `utf-16le` or `utf-16be`, however the settings spell it. Undefined for any other encoding. */
export function wideEncodingOf(label: string | undefined): string | undefined {
  const encoding = label && new TextDecoder(label).encoding;
  return encoding?.startsWith("utf-16") ? encoding : undefined;
}

export function newlineOf(label: string | undefined): Buffer {
  const wide = wideEncodingOf(label);
  return Buffer.from(!wide ? "\n" : wide === "utf-16le" ? "\n\0" : "\0\n");
}

/** Cuts a text only between units of the newline's width. A last unit that is cut short is filled up with a NUL. */
export async function* inWholeUnits(text: AsyncIterable<Buffer>, newline: Buffer): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of text) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    const end = bytes.length - (bytes.length % newline.length);
    rest = bytes.subarray(end);
    yield bytes.subarray(0, end);
  }
  if (rest.length > 0) yield Buffer.concat([rest], newline.length);
}

/** The offset after the last newline in a chunk of whole units, or 0 if it has none. */
export function afterLastNewline(chunk: Buffer, newline: Buffer): number {
  let at = chunk.lastIndexOf(newline);
  while (at > 0 && at % newline.length !== 0) at = chunk.lastIndexOf(newline, at - 1);
  return at < 0 ? 0 : at + newline.length;
}

/** A byte-order mark belongs at an archive's start only. Further in, it would be read as a part of a line. */
export function withoutByteOrderMark(chunks: readonly Buffer[], label = "utf-8"): readonly Buffer[] {
  const mark = BYTE_ORDER_MARKS[new TextDecoder(label).encoding];
  const [first, ...rest] = chunks;
  return mark && first?.subarray(0, mark.length).equals(mark) ? [first.subarray(mark.length), ...rest] : chunks;
}
