/** Parses syslog-ng's template syntax: `$NAME`, `${NAME}`, `${NAME:-default}`, `$(function ...)` and `$$`. */
import { type Argument, TemplateError, type TemplatePart, type TemplateParts } from "./syntax.ts";

const MAX_LENGTH = 8192;
const MAX_DEPTH = 32;
const QUOTED_ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", r: "\r" };

class TemplateParser {
  readonly #source: string;
  #at = 0;
  #depth = 0;

  constructor(source: string) {
    this.#source = source;
  }

  /** Reads up to a character that `isEnd` accepts. Between double quotes, a backslash escapes the next character. */
  parts(isEnd: (character: string) => boolean, hasEscapes = false): TemplatePart[] {
    const parts: TemplatePart[] = [];
    while (this.#at < this.#source.length && !isEnd(this.#source.charAt(this.#at))) {
      const character = this.#source.charAt(this.#at++);
      const escaped = hasEscapes && character === "\\" ? this.#source.charAt(this.#at++) : undefined;
      const text = escaped === undefined ? character : (QUOTED_ESCAPES[escaped] ?? escaped);
      const part: TemplatePart = character === "$" ? this.#substitution() : { kind: "text", text };
      const last = parts.at(-1);
      if (part.kind === "text" && last?.kind === "text") parts.splice(-1, 1, { ...last, text: last.text + part.text });
      else parts.push(part);
    }
    return parts;
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const text = pattern.exec(this.#source)?.[0];
    this.#at += text?.length ?? 0;
    return text;
  }

  /** Reads what stands between the bracket or quote at `start` and its `closer`. */
  #enclosed<T>(start: number, closer: string, read: () => T): T {
    const opener = this.#source.slice(start, this.#at);
    if (++this.#depth > MAX_DEPTH) throw new TemplateError(`the template nests deeper than ${MAX_DEPTH} levels`, start);
    const inside = read();
    this.#depth--;
    if (this.#source[this.#at++] === closer) return inside;
    throw new TemplateError(`this ${opener} is not closed`, start, `Add the closing ${closer}`);
  }

  #substitution(): TemplatePart {
    const at = this.#at - 1;
    if (this.#take(/\{/y)) return this.#enclosed(at, "}", () => this.#value(at));
    if (this.#take(/\(/y)) return this.#enclosed(at, ")", () => this.#call(at));
    const name = this.#take(/\w+/y);
    if (name) return { kind: "value", name, at };
    this.#take(/\$/y);
    return { kind: "text", text: "$" };
  }

  #value(at: number): TemplatePart {
    const name = this.#take(/(?:(?!:-)[^}$])*/y)?.trim();
    if (!name) throw new TemplateError("a name is missing after ${", at, "For a dollar sign, write $$.");
    const fallback = this.#take(/:-/y) ? this.parts((character) => character === "}") : undefined;
    return { kind: "value", name, fallback, at };
  }

  #call(at: number): TemplatePart {
    const name = this.#take(/\s*[\w.-]+/y)?.trim();
    if (!name) throw new TemplateError("a function's name is missing after $(", at, "For a dollar sign, write $$.");
    return { kind: "call", name, args: this.#arguments(), at };
  }

  #arguments(): Argument[] {
    const args: Argument[] = [];
    for (this.#take(/\s+/y); this.#at < this.#source.length && this.#source[this.#at] !== ")"; this.#take(/\s+/y)) {
      const at = this.#at;
      const group = this.#take(/\(/y) ? this.#enclosed(at, ")", () => this.#arguments()) : undefined;
      const parts = group ? [] : this.#argumentParts();
      const written = this.#source.slice(at, this.#at);
      args.push({ parts, group, at, word: group || /["'$]/.test(written) ? undefined : written });
    }
    return args;
  }

  #argumentParts(): TemplatePart[] {
    const parts: TemplatePart[] = [];
    for (;;) {
      parts.push(...this.parts((character) => /[\s)"']/.test(character)));
      const at = this.#at;
      const quote = this.#take(/["']/y);
      if (!quote) return parts;
      parts.push(...this.#enclosed(at, quote, () => this.parts((character) => character === quote, quote === '"')));
    }
  }
}

/** Throws TemplateError. */
export function parseTemplate(source: string): TemplateParts {
  if (source.length > MAX_LENGTH) throw new TemplateError(`the template is longer than ${MAX_LENGTH} characters`, 0);
  return new TemplateParser(source).parts(() => false);
}
