import { OverlaidFields } from "../../../lines/fields/values.ts";
import { type BoundTemplate, renderBound } from "../../../lines/template/bound.ts";
import { TemplateError } from "../../../lines/template/syntax.ts";
import { compileTemplate } from "../../../lines/template/template.ts";
import { TEMPLATE_ALIASES, templateValuesOf } from "../fields/template-values.ts";
import { QueryError } from "../language/cursor.ts";
import type { ColumnParser } from "../language/parse-columns.ts";
import type { PipeContext, PipeDefinition, RowStep } from "./pipe.ts";

interface FormatPipe {
  readonly kind: "format";
  readonly template: BoundTemplate;
  readonly column: string;
}

function parse(parser: ColumnParser): FormatPipe {
  const { cursor } = parser;
  const start = cursor.skipSpaces();
  const quoted = cursor.quoted(true);
  const template = quoted ?? cursor.take(cursor.subqueryDepth > 0 ? /[^|)]+/y : /[^|]+/y)?.trimEnd();
  if (template === undefined) throw cursor.error("format needs a template", start, 'Write format "$_host $status".');
  try {
    compileTemplate(template, parser.templateScope);
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    const at = start + error.at + (quoted === undefined ? 0 : 1);
    throw new QueryError(error.message, at, at + 1, error.advice);
  }
  return { kind: "format", template: { source: template, ...parser.templateScope }, column: parser.alias() ?? "_line" };
}

function fieldsRead({ template: { source, functions, variables = {} } }: FormatPipe): string[] {
  return compileTemplate(source, { functions })
    .requiredNames.filter((name) => !Object.hasOwn(variables, name))
    .map((name) => TEMPLATE_ALIASES.get(name)?.at(-1) ?? name);
}

function step({ template, column }: FormatPipe, { readers }: PipeContext): RowStep {
  return (row) => new OverlaidFields([[column, renderBound(template, templateValuesOf(row, readers))]], row);
}

export const FORMAT: PipeDefinition<FormatPipe> = {
  kind: "format",
  syntax: { names: ["format"], help: ['format "$_host $(uppercase $_level)"', "a text for each row"], parse },
  role: "projection",
  canFollow: true,
  fieldsRead,
  fieldsMade: ({ column }) => [column],
  columns: ({ column }) => [column],
  step,
};
