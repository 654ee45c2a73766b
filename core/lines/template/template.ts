/** The template language. This is the folder's entry point, and docs/reference/templates.md is the reference. */
import { closestSpelling } from "../../base/text.ts";
import { FUNCTIONS } from "./functions.ts";
import { parseTemplate } from "./parse.ts";
import { joinChecked, type Render, type TemplateValues, valueText } from "./scope.ts";
import { type Argument, TemplateError, type TemplatePart, type TemplateParts } from "./syntax.ts";

/**
 * Bounds the work of one rendering. Without it, a chain of functions that each call the next twice takes exponential
 * time.
 */
const MAX_PARTS = 10_000;
const MAX_CALL_DEPTH = 16;

export interface TemplateOptions {
  /** The user's own functions. Each is a template, in which `$1`, `$2` and so on are the arguments. */
  readonly functions?: Readonly<Record<string, string>> | undefined;
  /** If given, any other name is a mistake. */
  readonly knownNames?: readonly string[] | undefined;
  /** Read `\t`, `\n` and `\\` in the template's own text, for a template that is typed in a shell. */
  readonly hasEscapes?: boolean | undefined;
}

interface Substitution {
  /** The text is the result of `format-json`. */
  readonly isJson: boolean;
  /** The template's own text has opened a JSON string before this place, and not closed it. */
  readonly isInQuotes: boolean;
}

/** Makes a substituted value safe for where it goes. */
export type Escape = (text: string, substitution: Substitution) => string;

export interface Template {
  /** The names that the template reads, in its own text or through functions. */
  readonly names: readonly string[];
  /** The user's functions that it calls, directly or not. */
  readonly calledFunctions: readonly string[];
  /** The names that the template reads with no default. */
  readonly requiredNames: readonly string[];
  /** `escapeValue` is applied once to each substitution, and never to the template's own text. */
  render(values: TemplateValues, escapeValue?: Escape): string;
}

function unknownName(what: string, name: string, at: number, known: readonly string[]): TemplateError {
  const likely = closestSpelling(name, known);
  const advice = likely ? `Did you mean ${likely}?` : `Choose from ${known.join(", ")}.`;
  return new TemplateError(`there is no ${what} ${name}`, at, advice);
}

class TemplateCompiler {
  readonly names = new Set<string>();
  readonly requiredNames = new Set<string>();
  readonly parsedFunctions = new Map<string, TemplateParts>();
  readonly #functions: ReadonlyMap<string, string>;
  readonly #knownNames: readonly string[] | undefined;
  /** The user's functions that are being compiled, outermost first. */
  readonly #callers: string[] = [];
  #partCount = 0;

  constructor({ functions = {}, knownNames }: TemplateOptions) {
    this.#functions = new Map(Object.entries(functions));
    this.#knownNames = knownNames;
  }

  part(part: TemplatePart): Render {
    if (++this.#partCount > MAX_PARTS) throw new TemplateError(`the template has more than ${MAX_PARTS} parts`, 0);
    if (part.kind === "text") return () => part.text;
    return part.kind === "value" ? this.#value(part) : this.#call(part);
  }

  /** True if the part's result is the output of `format-json`. The part must have been compiled with `part` first. */
  givesJson(part: TemplatePart): boolean {
    if (part.kind !== "call") return false;
    const [only, other] = this.parsedFunctions.get(part.name) ?? [];
    return part.name === "format-json" || (only !== undefined && !other && this.givesJson(only));
  }

  #parts(parts: TemplateParts): Render {
    const renders = parts.map((part) => this.part(part));
    return (values) =>
      joinChecked(
        renders.map((render) => render(values)),
        "",
      );
  }

  readonly #argument = ({ parts, group, at }: Argument): Render => {
    if (group) throw new TemplateError("only a condition may stand in brackets", at, "Put quotes around the text.");
    return this.#parts(parts);
  };

  #value({ name, fallback, at }: TemplatePart & { kind: "value" }): Render {
    const isArgument = this.#callers.length > 0 && /^\d+$/.test(name);
    if (!isArgument && this.#knownNames?.includes(name) === false)
      throw unknownName("value", name, at, this.#knownNames);
    if (!isArgument) this.names.add(name);
    if (!isArgument && !fallback) this.requiredNames.add(name);
    const renderFallback = this.#parts(fallback ?? []);
    return (values) => valueText(values.get(name)) || renderFallback(values);
  }

  #call({ name, args, at }: TemplatePart & { kind: "call" }): Render {
    const builtIn = FUNCTIONS.get(name);
    if (!builtIn) return this.#userCall(name, args.map(this.#argument), at);
    const [least, most] = builtIn.argumentCount;
    if (args.length < least || args.length > most) {
      throw new TemplateError(`${name} has the wrong number of arguments`, at, `Write $(${name} ${builtIn.usage}).`);
    }
    return builtIn.compile({ name, args, at, compile: this.#argument });
  }

  #userCall(name: string, args: readonly Render[], at: number): Render {
    const body = this.#functionBody(name, at);
    return (values) => {
      const texts = args.map((render) => render(values));
      return body({
        get: (key) => (/^\d+$/.test(key) ? texts[+key - 1] : values.get(key)),
        names: () => values.names(),
      });
    };
  }

  #functionBody(name: string, at: number): Render {
    const source = this.#functions.get(name);
    if (source === undefined) throw unknownName("function", name, at, [...FUNCTIONS.keys(), ...this.#functions.keys()]);
    if (this.#callers.includes(name)) throw new TemplateError(`${name} calls itself`, at);
    if (this.#callers.push(name) > MAX_CALL_DEPTH) {
      throw new TemplateError(`functions call each other more than ${MAX_CALL_DEPTH} deep`, at);
    }
    try {
      const parts = this.parsedFunctions.get(name) ?? parseTemplate(source);
      this.parsedFunctions.set(name, parts);
      return this.#parts(parts);
    } catch (error) {
      if (!(error instanceof TemplateError)) throw error;
      throw new TemplateError(`in the function ${name}: ${error.message}`, at, error.advice);
    } finally {
      this.#callers.pop();
    }
  }
}

function withEscapesRead(part: TemplatePart): TemplatePart {
  if (part.kind !== "text") return part;
  return { ...part, text: part.text.replace(/\\[nt\\]/g, (written) => JSON.parse(`"${written}"`)) };
}

const countQuotes = (text: string): number => text.replace(/\\./gs, "").split('"').length - 1;

/** Throws TemplateError for any mistake, including one in a function that the template calls. */
export function compileTemplate(source: string, options: TemplateOptions = {}): Template {
  const compiler = new TemplateCompiler(options);
  let quotes = 0;
  const parts = parseTemplate(source).map((part) => {
    const render = compiler.part(options.hasEscapes ? withEscapesRead(part) : part);
    if (part.kind !== "text")
      return { render, substitution: { isJson: compiler.givesJson(part), isInQuotes: quotes % 2 === 1 } };
    quotes += countQuotes(part.text);
    return { render };
  });
  return {
    names: [...compiler.names],
    calledFunctions: [...compiler.parsedFunctions.keys()],
    requiredNames: [...compiler.requiredNames],
    render(values, escapeValue) {
      const texts = parts.map(({ render, substitution }) =>
        substitution && escapeValue ? escapeValue(render(values), substitution) : render(values),
      );
      return joinChecked(texts, "");
    },
  };
}
