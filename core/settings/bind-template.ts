/** Checks one template of the settings, and gives it the functions and the environment's variables that it uses. */

import { closestSpelling } from "../base/text.ts";
import type { BoundTemplate, TemplateScope } from "../lines/template/bound.ts";
import { TemplateError } from "../lines/template/syntax.ts";
import { compileTemplate } from "../lines/template/template.ts";
import { PATH_NAMES } from "./template-names.ts";
import { type EnvironmentVariables, variableValue } from "./variables.ts";

const SECRET_NAME = /SECRET|TOKEN|PASSW|CREDENTIAL|(?:^|_)(?:API)?(?:KEY|PASS)(?:_|$)|_PROXY$/i;

export interface TemplateSurroundings {
  readonly functions: TemplateScope["functions"];
  readonly env: EnvironmentVariables;
  /** The variables that the settings name as holding a secret. */
  readonly secretVariables: readonly string[];
}

function isSecret(name: string, { secretVariables }: TemplateSurroundings): boolean {
  return SECRET_NAME.test(name) || secretVariables.includes(name);
}

/** The variables among `names` that are set, and that a template may read. */
export function variablesNamed(
  names: readonly string[],
  surroundings: TemplateSurroundings,
): TemplateScope["variables"] {
  const entries = names.flatMap((name) => {
    const value = isSecret(name, surroundings) ? undefined : variableValue(name, surroundings.env);
    return typeof value === "string" && value ? [[name, value] as const] : [];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

function unknownValue(name: string, ownNames: readonly string[]): TemplateError {
  const likely = closestSpelling(name, ownNames);
  if (ownNames.length === 0) return new TemplateError(`the variable ${name} is not set`, 0);
  const advice = likely ? `Did you mean ${likely}?` : `The values are ${ownNames.join(", ")}.`;
  return new TemplateError(`there is no value ${name}, and the variable ${name} is not set`, 0, advice);
}

function refuseName(name: string, ownNames: readonly string[], surroundings: TemplateSurroundings): void {
  if (/^\d+$/.test(name)) {
    const wildcards = ownNames.includes("PATH") ? "$1 is the first wildcard of each pattern in match. " : "";
    throw new TemplateError(`there is no value $${name}`, 0, `${wildcards}For a dollar sign, write $$.`);
  }
  if (PATH_NAMES.some((each) => each === name))
    throw new TemplateError(`there is no value ${name}`, 0, "Only a rule of logs or a file source has a log's path.");
  if (isSecret(name, surroundings))
    throw new TemplateError(`the variable ${name} may hold a secret, so a template cannot read it`, 0);
}

/** A name that is not among `ownNames` is a variable, which must be set unless it has a default. Throws TemplateError. */
export function bindTemplate(
  written: string,
  ownNames: readonly string[],
  surroundings: TemplateSurroundings,
): BoundTemplate {
  const source = written.replace(/\$\$|\$\(hostname\)/g, (found) => (found === "$$" ? found : `\${HOSTNAME}`));
  const { names, requiredNames, calledFunctions } = compileTemplate(source, surroundings);
  const others = names.filter((name) => !ownNames.includes(name));
  for (const name of others) refuseName(name, ownNames, surroundings);
  const variables = variablesNamed(others, surroundings);
  const unset = others.find((name) => requiredNames.includes(name) && !Object.hasOwn(variables ?? {}, name));
  if (unset !== undefined) throw unknownValue(unset, ownNames);
  const used = Object.entries(surroundings.functions ?? {}).filter(([name]) => calledFunctions.includes(name));
  return { source, functions: used.length > 0 ? Object.fromEntries(used) : undefined, variables };
}
