/** A template together with the functions and variables that it uses. It is plain data, so a Lambda can be given it. */
import type { TemplateValues } from "./scope.ts";
import { compileTemplate, type Escape, type Template } from "./template.ts";

/** The user's functions and variables from the settings, which a template may use. */
export interface TemplateScope {
  readonly functions?: Readonly<Record<string, string>> | undefined;
  /** Values from the environment, as they were when the settings were read. */
  readonly variables?: Readonly<Record<string, string>> | undefined;
}

export interface BoundTemplate extends TemplateScope {
  readonly source: string;
}

/** The values of an object's own keys. */
export function valuesOf(record: object): TemplateValues {
  const values = new Map<string, unknown>(Object.entries(record));
  return { get: (name) => values.get(name), names: () => [...values.keys()] };
}

/** Lets the scope's variables stand in for names that have no value. `format-json` lists no variable unless it is named. */
export function withVariables(values: TemplateValues, { variables }: TemplateScope): TemplateValues {
  if (!variables) return values;
  return {
    get: (name) => values.get(name) ?? (Object.hasOwn(variables, name) ? variables[name] : undefined),
    names: () => values.names(),
  };
}

const compiled = new WeakMap<BoundTemplate, Template>();

export function renderBound(bound: BoundTemplate, values: TemplateValues, escapeValue?: Escape): string {
  const template = compiled.get(bound) ?? compileTemplate(bound.source, bound);
  compiled.set(bound, template);
  return template.render(withVariables(values, bound), escapeValue);
}
