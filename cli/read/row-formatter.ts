/** Prints rows through the template of `--format`. It is loaded only when that option is given. */
import { UsageError } from "../../core/base/errors.ts";
import type { Fields } from "../../core/lines/fields/values.ts";
import { type TemplateScope, withVariables } from "../../core/lines/template/bound.ts";
import { TemplateError } from "../../core/lines/template/syntax.ts";
import { compileTemplate, type Template, type TemplateOptions } from "../../core/lines/template/template.ts";
import { TEMPLATE_ALIASES, templateValuesOf } from "../../core/reading/query/fields/template-values.ts";
import { FieldReaders } from "../../core/reading/query/match/matcher.ts";
import { isTerminal, print, printWarning } from "../output.ts";
import { withCaret } from "./caret.ts";
import { readable } from "./line-format.ts";

export interface RowFormatter {
  show(rows: readonly Fields[]): void;
  /** Warns of each name that no row had. */
  finish(): void;
}

function compiled(source: string, options: TemplateOptions): Template {
  try {
    return compileTemplate(source, options);
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    const place = withCaret(source, { start: error.at, end: error.at + 1 });
    throw new UsageError(`--format: ${error.message}\n${place}`, { advice: error.advice });
  }
}

export function rowFormatter(source: string, scope: TemplateScope, known?: readonly string[]): RowFormatter {
  const variableNames = Object.keys(scope.variables ?? {});
  const knownNames = known && [...known, ...variableNames];
  const template = compiled(source, { functions: scope.functions, knownNames, hasEscapes: true });
  const readers = new FieldReaders();
  const escapeValue = isTerminal(1) ? readable : undefined;
  const ending = /(?:\n|(?<!\\)(?:\\\\)*\\n)$/.test(source) ? "" : "\n";
  let hasRows = false;
  const textOf = (row: Fields): string =>
    template.render(withVariables(templateValuesOf(row, readers), scope), escapeValue) + ending;
  return {
    show(rows) {
      hasRows ||= rows.length > 0;
      print(rows.map(textOf).join(""));
    },
    finish() {
      if (!hasRows || known) return;
      const present = new Set([...readers.seenNames(), ...variableNames, "_level"]);
      const isAbsent = (name: string): boolean =>
        ![name, ...(TEMPLATE_ALIASES.get(name) ?? [])].some((each) => present.has(each));
      for (const name of template.requiredNames.filter(isAbsent))
        printWarning(`no row has the field ${name}, which --format names`, 'Run "cordwood fields" to see the fields.');
    },
  };
}
