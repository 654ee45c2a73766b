/** A user's own pattern. It is kept as text, not compiled, so that the settings stay plain data. */
export interface OwnPattern {
  readonly pattern: string;
  readonly replace?: string | undefined;
}

/** Undefined when the pattern is not a valid regular expression. A leading `(?i)` ignores case, as in most other tools. */
export function compilePattern(pattern: string): RegExp | undefined {
  const source = pattern.replace(/^\(\?i\)/, "");
  // `\p{L}` needs the Unicode mode, which refuses harmless escapes such as `\-` that people write from habit.
  const flags = `gs${source === pattern ? "" : "i"}${/\\[pPu]\{/.test(source) ? "u" : ""}`;
  try {
    return new RegExp(source, flags);
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}
