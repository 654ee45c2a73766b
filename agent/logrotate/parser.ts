import { CordwoodError } from "../../core/base/errors.ts";
import { closestSpelling } from "../../core/base/text.ts";
import { withHome } from "../system/accounts.ts";
import type { Messages } from "../system/messages.ts";
import { FLAGS, VALUE_DIRECTIVES } from "./directives.ts";
import { type LogrotateOptions, SCRIPT_NAMES } from "./options.ts";
import { ConfigScanner } from "./scanner.ts";
import { oneWord } from "./values.ts";

const OWN_KEYWORDS = ["include", "tabooext", "taboopat", "errors", ...SCRIPT_NAMES];
const KEYWORDS = new Set([...FLAGS.keys(), ...VALUE_DIRECTIVES.keys(), ...OWN_KEYWORDS]);
const COMMENT_ADVICE = "The cause is the comment after the value: move it to a line of its own.";

/** The options in force at some point: the global ones, or a block's. */
export interface OptionScope {
  options: LogrotateOptions;
}

/** What the parser calls for the directives that reach beyond the file: includes, taboo lists and finished blocks. */
export interface ConfigHost {
  readonly messages: Messages;
  include(path: string, scope: OptionScope): void;
  setTaboo(kind: "tabooext" | "taboopat", list: string): void;
  addSet(pattern: string, options: LogrotateOptions, place: string): void;
}

interface OpenBlock extends OptionScope {
  readonly pattern: string;
  readonly place: string;
}

/** An error that ends the file, even inside a block. */
class FileError extends CordwoodError {}

/** Reads one config file. An error inside a block skips that block; any other error ends the file. */
export class ConfigParser {
  readonly #file: string;
  readonly #scanner: ConfigScanner;
  readonly #outer: OptionScope;
  readonly #host: ConfigHost;
  #block: OpenBlock | undefined;
  #hasCriterion = false;

  constructor(file: string, text: string, outer: OptionScope, host: ConfigHost) {
    this.#file = file;
    this.#scanner = new ConfigScanner(text);
    this.#outer = outer;
    this.#host = host;
  }

  parse(): void {
    for (let next = this.#scanner.peek(); next !== undefined; next = this.#scanner.peek()) {
      const place = `${this.#file}:${this.#scanner.line}`;
      try {
        this.#statement(next, place);
      } catch (error) {
        if (!(error instanceof CordwoodError)) throw error;
        this.#host.messages.fail(new CordwoodError(`${place} ${error.message}`, { advice: error.advice }));
        if (!this.#block || error instanceof FileError) return;
        this.#host.messages.complain(`found error in ${this.#block.pattern.replace(/\s+/g, " ")}, skipping`);
        this.#block = undefined;
        this.#scanner.skipBlock();
      }
    }
    if (this.#block) this.#host.addSet(this.#block.pattern, this.#block.options, this.#block.place);
  }

  #statement(first: string, place: string): void {
    if (/[A-Za-z]/.test(first)) {
      this.#directive(this.#scanner.keyword(), place);
    } else if (`/"'~`.includes(first)) {
      if (this.#block) throw new CordwoodError("unexpected log filename", { advice: "The block above has no }." });
      this.#block = { pattern: this.#scanner.pattern(), options: this.#outer.options, place };
      this.#hasCriterion = false;
      this.#scanner.skipCharacter();
    } else if (first === "}") {
      const block = this.#block;
      if (!block) throw new CordwoodError("unexpected }", { advice: "No block is open here; remove it." });
      this.#block = undefined;
      this.#scanner.skipCharacter();
      this.#host.addSet(block.pattern, block.options, block.place);
    } else {
      const isCurly = /[\u2018\u2019\u201c\u201d]/.test(first);
      throw new CordwoodError("lines must begin with a keyword or a filename (possibly in double quotes)", {
        advice: isCurly
          ? "This one begins with a curly quote; use a straight one."
          : `This one begins with '${first}'.`,
      });
    }
  }

  #directive(written: string, place: string): void {
    const { messages } = this.#host;
    const keyword = written.toLowerCase();
    if (!KEYWORDS.has(keyword)) {
      const near = closestSpelling(keyword, KEYWORDS);
      messages.warn(`${place} unknown option '${written}' -- ignoring line`, near && `Did you mean ${near}?`);
      this.#scanner.restOfLine();
      return;
    }
    if (keyword !== written) {
      messages.warn(
        `${place} '${written}' is read as '${keyword}'`,
        "Write it in lower case, or logrotate ignores it.",
      );
    }
    const flag = FLAGS.get(keyword);
    const scriptName = SCRIPT_NAMES.find((name) => name === keyword);
    if (flag) {
      this.#set(flag);
    } else if (scriptName) {
      const script = this.#scanner.script();
      if (script === undefined)
        throw new FileError(`${keyword} without endscript`, { advice: "Add the line endscript." });
      this.#set({ scripts: { ...this.#scope.options.scripts, [scriptName]: script } });
    } else {
      this.#valueDirective(keyword, this.#scanner.value(), place);
    }
  }

  #valueDirective(keyword: string, value: string, place: string): void {
    const directive = VALUE_DIRECTIVES.get(keyword);
    const needs = keyword === "include" ? keyword : directive?.needs;
    if (needs && !value) throw new CordwoodError(`argument expected after ${needs}`, { advice: "Give it a value." });
    try {
      if (directive) {
        this.#set(directive.apply(value, this.#scope.options));
      } else if (keyword === "include") {
        this.#host.include(withHome(oneWord(value, "include path")), this.#scope);
      } else if (keyword === "tabooext" || keyword === "taboopat") {
        if (this.#block) throw new CordwoodError(`${keyword} may not appear inside of log file definition`);
        this.#host.setTaboo(keyword, value);
      } else {
        this.#host.messages.warn(`${place} the errors directive is deprecated and no longer used.`);
      }
    } catch (error) {
      const hasComment = error instanceof CordwoodError && value.includes("#");
      throw hasComment ? new CordwoodError(error.message, { advice: COMMENT_ADVICE }) : error;
    }
  }

  get #scope(): OptionScope {
    return this.#block ?? this.#outer;
  }

  #set(changes: Partial<LogrotateOptions>): void {
    const before = this.#scope.options.criterion.kind;
    const after = changes.criterion?.kind;
    if (after && this.#hasCriterion && after !== before) {
      this.#host.messages.debug(`note: '${after}' overrides previously specified '${before}'`);
    }
    this.#hasCriterion ||= after !== undefined;
    this.#scope.options = { ...this.#scope.options, ...changes };
  }
}
