/** Quotes text, where it needs quotes, so that a POSIX shell reads it as one word and expands nothing in it. */
export function shellWord(text: string): string {
  return /^[\w./:+-][\w./=:+-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
