/** The edges of the line that an offset is in. Logs are handled as Latin-1 text, in which a character is a byte. */

export function lineStart(text: string, at: number): number {
  return at <= 0 ? 0 : text.lastIndexOf("\n", at - 1) + 1;
}

/** The offset of the line's newline, or the end of the text. */
export function lineEnd(text: string, at: number): number {
  const end = text.indexOf("\n", at);
  return end < 0 ? text.length : end;
}

/** The start of the next line, or the end of the text. */
export function afterLine(text: string, at: number): number {
  return text.indexOf("\n", at) + 1 || text.length;
}
