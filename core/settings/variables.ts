/** Expands `${NAME}` in a setting, so that one settings file can serve a fleet. */
import { hostname } from "node:os";
import { CordwoodError } from "../base/errors.ts";

export type EnvironmentVariables = Readonly<Record<string, string | undefined>>;

/** `${NAME}`, or one of the shell's other ways to write the host's name. */
const REFERENCE = /(?<!\\)\$(?:\{([A-Za-z_][^{}]*)\}|HOSTNAME\b|\(hostname\))/g;

/** The settings in which `${...}` is ordinary text. Expanding a redaction rule could also put a secret in an archive. */
const LITERAL_SETTINGS =
  /\.(redact\b.*|timeformat)$|^alerts\.(key|(key|url)\.value)$|^(alertrules\.content|dashboards\.panels)\.query$|^console\.oidc\.clientsecret\.value$|^parsers\.(nginx|apache|postgres|extract|header)$/;
/** The settings that may really contain `${...}`, such as the path of a folder that log4j named `${sys:log.dir}`. */
const LENIENT_SETTINGS = /\.(match|exclude)$|^alerts\.url$/;
/** The settings that are templates. A template reads variables by itself, so that a value is never read as a template. */
const TEMPLATE_SETTINGS =
  /^(host|(logs|sources\.(files|journal|s3))\.(host|stream)|alerts\.(title|body)|templatefunctions\..*)$/;
const SECRET_SETTINGS = /^(alerts\.(key|url)|console\.oidc\.clientsecret)$/;

export function variableValue(name: string, env: EnvironmentVariables): string | undefined {
  // Only some shells export HOSTNAME, so using that variable would name the host differently by hand and in a unit.
  return name === "HOSTNAME" ? hostname() : env[name];
}

/** Throws if a variable has no value. */
export function expandVariables(text: string, env: EnvironmentVariables = process.env): string {
  return text.replace(REFERENCE, (_, name = "HOSTNAME") => {
    const value = variableValue(name, env);
    if (value) return value;
    if (!/^\w+$/.test(name))
      throw new CordwoodError("only the name of a variable may stand between the braces after a $");
    throw new CordwoodError(`the variable ${name} is not set`);
  });
}

/**
 * Expands a value of the settings file by the rule for its setting. `setting` is the normalised keys that lead to the
 * value, joined by dots and without list positions.
 */
export function expandSetting(setting: string, text: string, env: EnvironmentVariables): string | { env: string } {
  // A secret is looked up only when it is used, so a user who may not read it can still load the settings.
  const secretVariable = SECRET_SETTINGS.test(setting) && /^\$\{(\w+)\}$/.exec(text)?.[1];
  if (secretVariable) return { env: secretVariable };
  if (LITERAL_SETTINGS.test(setting) || TEMPLATE_SETTINGS.test(setting)) return text;
  if (!LENIENT_SETTINGS.test(setting)) return expandVariables(text, env);
  return text.replace(REFERENCE, (written, name = "HOSTNAME") => variableValue(name, env) || written);
}
