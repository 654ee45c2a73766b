/** Finds the mistakes in every template of a settings file, and prepares each for rendering. */

import { CordwoodError } from "../base/errors.ts";
import { type BoundTemplate, renderBound, type TemplateScope, valuesOf } from "../lines/template/bound.ts";
import { inJson } from "../lines/template/escapes.ts";
import { TemplateError } from "../lines/template/syntax.ts";
import { compileTemplate } from "../lines/template/template.ts";
import { secretSourcesOf } from "./alerts.ts";
import { bindTemplate, type TemplateSurroundings, variablesNamed } from "./bind-template.ts";
import { countWildcards } from "./log-patterns.ts";
import type { Settings } from "./schema.ts";
import type { SettingProblem } from "./setting-problem.ts";
import {
  ALERT_TEMPLATE_NAMES,
  HOST_TEMPLATE_NAMES,
  isStreamTemplate,
  type NameOrTemplate,
  STREAM_TEMPLATE_NAMES,
} from "./template-names.ts";
import type { EnvironmentVariables } from "./variables.ts";

type Path = readonly PropertyKey[];

export function surroundingsOf(
  { template_functions, alerts = [], redaction }: Settings,
  env: EnvironmentVariables,
): TemplateSurroundings {
  const sources = [redaction?.key, ...alerts.flatMap(secretSourcesOf)];
  return { functions: template_functions, env, secretVariables: sources.flatMap((source) => source?.env ?? []) };
}

/**
 * What the templates of the reading commands get from the settings: the functions, and the variables that those
 * functions read.
 */
export function readingScope(settings: Settings, env: EnvironmentVariables = process.env): TemplateScope {
  const { template_functions: functions } = settings;
  const names = Object.keys(functions ?? {}).flatMap((name) => compileTemplate(`$(${name})`, { functions }).names);
  return { functions, variables: variablesNamed(names, surroundingsOf(settings, env)) };
}

/** A name that reads nothing of the log becomes plain text. Throws TemplateError. */
export function bindName(
  written: string,
  ownNames: readonly string[],
  match: readonly string[],
  surroundings: TemplateSurroundings,
): NameOrTemplate {
  const wildcards = match.length > 0 ? Math.min(...match.map(countWildcards)) : 0;
  const allNames = [...ownNames, ...Array.from({ length: wildcards }, (_, at) => `${at + 1}`)];
  const bound = bindTemplate(written, allNames, surroundings);
  if (compileTemplate(bound.source, bound).names.some((name) => allNames.includes(name))) return { ...bound, match };
  const name = renderBound(bound, valuesOf({}));
  if (name.trim() === "") throw new TemplateError("its result is empty", 0);
  return name;
}

function bindJsonBody(written: string, surroundings: TemplateSurroundings): BoundTemplate {
  const bound = bindTemplate(written, ALERT_TEMPLATE_NAMES, surroundings);
  // Values cannot change a body's structure, so a body that is JSON with a word and with a number is JSON with every alert.
  const samples = ["a", 1].map((value) => renderBound(bound, { get: () => value, names: () => [] }, inJson()));
  try {
    for (const sample of samples) JSON.parse(sample);
  } catch (cause) {
    if (!(cause instanceof SyntaxError)) throw cause;
    throw new TemplateError("its result is not JSON", 0, `Write it as '{"text": "$TITLE"}'.`);
  }
  return bound;
}

/** Replaces the text of each template in `settings` with its bound form, and gives the mistakes. */
export function bindTemplates(settings: Settings, env: EnvironmentVariables): SettingProblem[] {
  const surroundings = surroundingsOf(settings, env);
  const problems: SettingProblem[] = [];
  const check = (path: Path, work: () => unknown): void => {
    try {
      work();
    } catch (error) {
      if (!(error instanceof CordwoodError)) throw error;
      problems.push({ path, message: `has a mistake: ${error.message}${error.advice ? `. ${error.advice}` : ""}` });
    }
  };
  const bind = (owner: object, path: Path, key: string, bound: (written: string) => unknown): void => {
    const parsed: string | BoundTemplate | undefined = Reflect.get(owner, key);
    const written = typeof parsed === "object" ? parsed.source : parsed;
    if (written !== undefined) check([...path, key], () => Reflect.set(owner, key, bound(written)));
  };
  const bindFixedName = (written: string): NameOrTemplate => bindName(written, [], [], surroundings);

  for (const name of Object.keys(surroundings.functions ?? {}))
    check(["template_functions", name], () => compileTemplate(`$(${name})`, surroundings));
  if (problems.length > 0) return problems;

  // Like `stream`, these two settings were plain text before they were templates.
  const { host, logs = [], sources: { files = [], journal, s3 = [] } = {}, alerts = [] } = settings;
  if (isStreamTemplate(host ?? "")) bind(settings, [], "host", bindFixedName);
  if (typeof journal === "object" && isStreamTemplate(journal.stream ?? ""))
    bind(journal, ["sources", "journal"], "stream", bindFixedName);

  const rules = [
    ...logs.map((rule, at) => [rule, ["logs", at], rule.match] as const),
    ...files.map((rule, at) => [rule, ["sources", "files", at], rule.match] as const),
    ...s3.map((rule, at) => [rule, ["sources", "s3", at], []] as const),
  ];
  for (const [rule, path, match] of rules) {
    if (rule.host !== undefined || isStreamTemplate(String(rule.stream)))
      bind(rule, path, "stream", (written) => bindName(written, STREAM_TEMPLATE_NAMES, match, surroundings));
    bind(rule, path, "host", (written) => bindName(written, HOST_TEMPLATE_NAMES, match, surroundings));
  }
  for (const [at, target] of alerts.entries()) {
    bind(target, ["alerts", at], "title", (written) => bindTemplate(written, ALERT_TEMPLATE_NAMES, surroundings));
    bind(target, ["alerts", at], "body", (written) => bindJsonBody(written, surroundings));
  }
  return problems;
}
