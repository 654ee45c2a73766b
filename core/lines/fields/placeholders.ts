/** The patterns of `extract`, which is both a pipe and a kind of parser. */

/** True for a regular expression with named groups, and false for text with placeholders. */
export const isRegularExpression = (pattern: string): boolean => pattern.includes("(?");

/** Turns `user=<name> took <ms>ms` into a regular expression. `<_>` skips text, and a last placeholder takes one word. */
export function sourceOfPlaceholders(text: string): string {
  return text.replace(/<([A-Za-z_]\w*)>|[\\^$.*+?()[\]{}|]/g, (token, name: string | undefined, at: number) => {
    if (name === undefined) return `\\${token}`;
    const body = at + token.length === text.length || at === 0 ? "\\S+" : ".*?";
    return name === "_" ? body : `(?<${name}>${body})`;
  });
}

export function groupNamesOf({ source, flags }: Pick<RegExp, "source" | "flags">): string[] {
  // The empty alternative matches at once, and a match lists every named group.
  return Object.keys(new RegExp(`|${source}`, flags).exec("")?.groups ?? {});
}
