/** Reads a line by a layout of literal text and variables, such as a `log_format`. It never backtracks, so its time is linear. */

export interface Variable {
  /** Undefined for a value that gets no field. */
  readonly name: string | undefined;
  /**
   * A sticky pattern for the value. It is needed when the value may contain the literal text that follows it, or when
   * no text follows.
   */
  readonly shape?: RegExp | undefined;
  /** True if a line whose value lacks the shape is not of this layout. */
  readonly isStrict?: boolean | undefined;
  /** True if a line whose value has a space is not of this layout. */
  readonly isOneWord?: boolean | undefined;
}

/** Literal text, or a variable. */
export type LayoutPart = string | Variable;

export interface LayoutMatch {
  readonly captures: Record<string, string>;
  /** The offset after the layout's last part. */
  readonly end: number;
}

const WORD = /\S*/y;

/** Joins literal parts that follow each other, and drops empty ones. */
export function joinedLayout(parts: readonly LayoutPart[]): LayoutPart[] {
  const joined: LayoutPart[] = [];
  for (const part of parts) {
    const last = joined.at(-1);
    if (typeof part === "string" && typeof last === "string") joined[joined.length - 1] = last + part;
    else if (part !== "") joined.push(part);
  }
  return joined;
}

function endOfShape(shape: RegExp, text: string, start: number): number {
  shape.lastIndex = start;
  return shape.test(text) ? shape.lastIndex : -1;
}

function isEscaped(text: string, at: number): boolean {
  let start = at;
  while (text[start - 1] === "\\") start--;
  return (at - start) % 2 === 1;
}

/** The offset at which a variable's value ends, or -1. */
function endOfValue({ shape, isStrict }: Variable, next: LayoutPart | undefined, text: string, start: number): number {
  const shaped = shape ? endOfShape(shape, text, start) : -1;
  if (shaped >= 0 && (typeof next !== "string" || text.startsWith(next, shaped))) return shaped;
  if (isStrict) return -1;
  if (next === undefined) return text.length;
  if (typeof next !== "string") return endOfShape(WORD, text, start);
  let end = text.indexOf(next, start);
  while (end >= 0 && next[0] === '"' && isEscaped(text, end)) end = text.indexOf(next, end + 1);
  return end;
}

/** The line may go on after the layout's end. */
export function matchLayout(layout: readonly LayoutPart[], text: string): LayoutMatch | undefined {
  const captures: Record<string, string> = Object.create(null);
  let at = 0;
  for (const [index, part] of layout.entries()) {
    if (typeof part === "string") {
      if (!text.startsWith(part, at)) return undefined;
      at += part.length;
      continue;
    }
    const end = endOfValue(part, layout[index + 1], text, at);
    if (end < 0 || (part.isOneWord && text.slice(at, end).includes(" "))) return undefined;
    if (part.name !== undefined && end > at) captures[part.name] ??= text.slice(at, end).replaceAll('\\"', '"');
    at = end;
  }
  return { captures, end: at };
}

/** The variables whose values may start or end inside a word of the line. */
export function namesThatCutWords(layout: readonly LayoutPart[]): string[] {
  const touches = (part: LayoutPart | undefined, edge: RegExp): boolean =>
    part !== undefined && (typeof part !== "string" || edge.test(part));
  return layout.flatMap((part, at) =>
    typeof part !== "string" && (touches(layout[at - 1], /\w$/) || touches(layout[at + 1], /^\w/))
      ? (part.name ?? [])
      : [],
  );
}
