/** Reads the pieces that filters and pipes share: names, quoted text and patterns. */
import { reason, UsageError } from "../../../base/errors.ts";
import { POSIX_CLASSES } from "../../../base/glob.ts";
import type { Pattern } from "./syntax.ts";

/** A mistake in a query, from the offset `start` up to `end`. */
export class QueryError extends UsageError {
  readonly start: number;
  readonly end: number;

  constructor(message: string, start: number, end: number, advice?: string) {
    super(message, { advice });
    this.start = start;
    this.end = end;
  }
}

const QUOTED = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'(?!\w)|`[^`]*`|\u201c[^\u201d]*\u201d/sy;
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", r: "\r" };
/** A pattern ends at its first unescaped slash. If more text follows that slash, the whole text is a path instead. */
const PATTERN = /\/((?:[^/\\[]|\\.|\[(?:\[:\w+:\]|[^\]\\]|\\.)*\])+)\/([ic]?)(?=[\s)|]|$)/sy;
/** In `if (path:/a) ... (path:/)` and in `/health | math a / b`, the first slash starts a path and not a pattern. */
const PATH_AND_MORE = /^[^\\[(]*\)|\|\s*math\s/i;

export class Cursor {
  readonly text: string;
  at = 0;
  /** How many `in(` are open at this place. */
  subqueryDepth = 0;

  constructor(text: string) {
    this.text = text;
  }

  /** Skips spaces, and returns the offset of what comes next. */
  skipSpaces(): number {
    this.takeHere(/\s+/y);
    return this.at;
  }

  /** Consumes a match of a sticky pattern, with no space before it. */
  takeHere(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.text) ?? undefined;
    this.at += match?.[0].length ?? 0;
    return match;
  }

  take(pattern: RegExp): string | undefined {
    this.skipSpaces();
    return this.takeHere(pattern)?.[0];
  }

  sees(pattern: RegExp): boolean {
    pattern.lastIndex = this.skipSpaces();
    return pattern.test(this.text);
  }

  /** An error for the text from `start` up to the cursor, or for the next word if that text is empty. */
  error(message: string, start: number, advice?: string): QueryError {
    const length = this.at > start ? this.at - start : (/^[^\s,|]+/.exec(this.text.slice(start))?.[0].length ?? 1);
    return new QueryError(message, start, start + length, advice);
  }

  /** Text in quotes, with its backslashes as they were written. */
  rawQuoted(): string | undefined {
    const start = this.at;
    const written = this.takeHere(QUOTED)?.[0];
    if (written !== undefined || this.text[start] !== '"') return written?.slice(1, -1);
    throw this.error("this quote is not closed", start, 'Add the closing ", or write \\" for a quote inside quotes.');
  }

  /** Text in quotes. A backslash escapes a quote or a backslash, and with `hasControls` also spells \n, \t and \r. */
  quoted(hasControls = false): string | undefined {
    const isLiteral = this.text[this.at] === "`";
    const raw = this.rawQuoted();
    if (isLiteral) return raw;
    return raw?.replace(hasControls ? /\\(["'\\ntr])/g : /\\(["'\\])/g, (_, next: string) => ESCAPES[next] ?? next);
  }

  /** The source and the flag of a `/pattern/`, which is not checked yet. */
  slashed(): { source: string; flag: string } | undefined {
    const start = this.at;
    const [, source, flag = ""] = this.takeHere(PATTERN) ?? [];
    if (source !== undefined && !PATH_AND_MORE.test(source)) return { source, flag };
    this.at = start;
    return undefined;
  }

  /** Checks the pattern that was read from `start`. POSIX classes, `(?P<name>` and a leading `(?i)` are accepted too. */
  checkedPattern(written: string, ignoresCase: boolean, start: number): Pattern {
    const source = written
      .replace(/^\(\?i\)/, "")
      .replaceAll("(?P<", "(?<")
      .replace(
        /\[:([a-z]+):\]/g,
        (whole, name: string) => (Object.hasOwn(POSIX_CLASSES, name) && POSIX_CLASSES[name]) || whole,
      );
    const flags = ignoresCase || written.startsWith("(?i)") ? "si" : "s";
    const pattern = { source, flags: /\\p\{/i.test(source) ? `${flags}u` : flags };
    try {
      new RegExp(pattern.source, pattern.flags);
      return pattern;
    } catch (cause) {
      const message = `this is not a regular expression: ${reason(cause).replace(/^Invalid .*: /s, "")}`;
      throw this.error(
        message,
        start,
        "Put a backslash before a bracket, or quote the text to search for it as it is.",
      );
    }
  }
}
