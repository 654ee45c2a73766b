import { CordwoodError } from "../../core/base/errors.ts";
import { SCRIPT_NAMES } from "./options.ts";

const SCRIPT_START = new RegExp(`^\\s*(${SCRIPT_NAMES.join("|")})(\\s|$)`, "i");

/** A position in the text of a config, and the ways to take the next piece of it. */
export class ConfigScanner {
  readonly #text: string;
  #at = 0;
  line = 1;

  constructor(text: string) {
    this.#text = text;
  }

  /** The next character that is not white space or in a comment; undefined at the end. */
  peek(): string | undefined {
    for (this.#take(/\s*/y); this.#text[this.#at] === "#"; this.#take(/\s*/y)) this.restOfLine();
    return this.#text[this.#at];
  }

  skipCharacter(): void {
    this.#at++;
  }

  keyword(): string {
    const word = this.#take(/[A-Za-z]*/y);
    const next = this.#text.codePointAt(this.#at);
    if (next === undefined || /[\s=]/.test(String.fromCodePoint(next))) return word;
    throw new CordwoodError(`keyword '${word}' not properly separated, found 0x${next.toString(16)}`, {
      advice: "Put a space or a line end after it.",
    });
  }

  restOfLine(): string {
    return this.#take(/[^\n]*/y);
  }

  value(): string {
    return this.restOfLine().trim().replace(/^=\s*/, "");
  }

  /** The log names before a `{`, which may span lines, without their comment lines. */
  pattern(): string {
    let pattern = "";
    for (;;) {
      pattern += this.#take(/[^{}\n]*/y);
      const next = this.#text[this.#at];
      if (next === "{") return pattern.trimEnd();
      if (next !== "\n") {
        const problem = next ? "unexpected } (missing previous '{')" : "missing '{' after log files definition";
        throw new CordwoodError(problem, { advice: "Put { after the names of the logs." });
      }
      pattern += this.#take(/\n(?:[ \t]*#[^\n]*)?/y).slice(0, 1);
    }
  }

  /** The lines up to `endscript`. Braces in them mean nothing. Undefined when the script never ends. */
  script(): string | undefined {
    let script = this.restOfLine();
    while (this.#take(/\n?/y)) {
      if (this.#take(/(?:[ \t]*endscript(?![\w-]))?/iy)) return `${script}\n`;
      script += `\n${this.restOfLine()}`;
    }
    return undefined;
  }

  /** Moves past the `}` of the block that the position is in. */
  skipBlock(): void {
    const closes = (line: string): boolean => !/^\s*#/.test(line) && /^\s*\}|\}\s*$/.test(line);
    if (closes(this.restOfLine())) return;
    while (this.peek() !== undefined) {
      if (this.#take(/\}?/y)) return;
      const line = this.restOfLine();
      if (SCRIPT_START.test(line)) this.script();
      else if (closes(line)) return;
    }
  }

  #take(pattern: RegExp): string {
    pattern.lastIndex = this.#at;
    const taken = pattern.exec(this.#text)?.[0] ?? "";
    this.#at += taken.length;
    for (let at = taken.indexOf("\n"); at >= 0; at = taken.indexOf("\n", at + 1)) this.line++;
    return taken;
  }
}
