/** The only ways in which a name, a text or a number enters a statement. */

const NOT_PLAIN = /[^ -~]|\\/gu;

export const quotedName = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** False for text with half of a surrogate pair, which SQL cannot spell. */
export const canQuote = (text: string): boolean => !/\p{Surrogate}/u.test(text);

/** The result is printable ASCII, so a statement's length is also its size in bytes. */
export function quotedText(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  if (/^[ -~]*$/.test(text)) return quoted;
  const escaped = (character: string): string => `\\+${character.codePointAt(0)?.toString(16).padStart(6, "0")}`;
  return `U&${quoted.replace(NOT_PLAIN, escaped)}`;
}

export const quotedList = (texts: Iterable<string>): string => `(${Array.from(texts, quotedText).join(", ")})`;

/** With its exponent, a number is a double in SQL, as it is in JavaScript. */
export function double(number: number): string {
  if (Number.isFinite(number)) return `(${number.toExponential()})`;
  return Number.isNaN(number) ? "nan()" : `(${Math.sign(number)} * infinity())`;
}
