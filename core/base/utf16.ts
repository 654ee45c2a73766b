const ASCII_RUN = /(?:[ -~]\0){8}/;
/** A byte-order mark alone proves nothing: logs with stray bytes start that way too. */
const MARKED = /^(?:\xff\xfe(?:..){0,2000}?(?:\n\0|(?:[ -~]\0){2})|\xfe\xff(?:..){0,2000}?(?:\0\n|(?:\0[ -~]){2}))/s;
/** A line that starts in UTF-16, and whose line end is in UTF-16 too. */
const WHOLE_LINE = /(?:^|\n)(?:\xff\xfe|\xfe\xff)?\0?(?:[ -~]\0){4}[^\n]*(?:\0\n|\n\0|\0[ -~]?$)/;

function textWithNuls(content: Buffer): string {
  return content.includes(0) ? content.toString("latin1") : "";
}

/** Whether some bytes have any UTF-16 in them, even one value in a plain line. */
export function hasUtf16Value(content: Buffer): boolean {
  const text = textWithNuls(content);
  return MARKED.test(text) || ASCII_RUN.test(text);
}

function mostLineEndsAreWide(text: string): boolean {
  const wide = text.match(/\n\0|\0\n/g)?.length ?? 0;
  return wide >= 2 && 2 * wide > (text.match(/\n/g)?.length ?? 0) && !/[ -~]{16}/.test(text);
}

/** Whether a block has whole lines of UTF-16, where no term would ever match. A value in a plain line does not count. */
export function hasUtf16(content: Buffer): boolean {
  const text = textWithNuls(content);
  return MARKED.test(text) || (ASCII_RUN.test(text) && (WHOLE_LINE.test(text) || mostLineEndsAreWide(text)));
}

/** The ASCII of UTF-16 text, which is enough to read stamps and levels from. */
export function narrowed(content: Buffer): Buffer {
  return Buffer.from(content.toString("latin1").replace(/^\xff\xfe|^\xfe\xff|\0/g, ""), "latin1");
}
