/** The values that each kind of template in the settings can read. docs/reference/templates.md describes them. */
import type { BoundTemplate } from "../lines/template/bound.ts";

export const PATH_NAMES = ["PATH", "FOLDER", "FILE"] as const;
export const HOST_TEMPLATE_NAMES = [...PATH_NAMES, "HOST"] as const;
export const STREAM_TEMPLATE_NAMES = [...HOST_TEMPLATE_NAMES, "STREAM"] as const;

export const ALERT_TEMPLATE_NAMES = [
  ...(["STATUS", "SEVERITY", "RULE", "TITLE", "TEXT", "MESSAGE", "ADVICE", "ISODATE", "ID", "INCIDENT"] as const),
  ...(["HOST", "STREAM", "SUBJECT", "DETAIL", "SINCE", "COUNT", "HOST_COUNT", "ALERTS"] as const),
] as const;

/** A host's or a stream's name that depends on the log. `$1`, `$2` and so on are what the wildcards of `match` matched. */
export interface NameTemplate extends BoundTemplate {
  readonly match: readonly string[];
}

export type NameOrTemplate = string | NameTemplate;

/** `stream` was plain text before it was a template, so a name such as `MSSQL$PROD` must stay as it is written. */
export function isStreamTemplate(written: string): boolean {
  return /\$(?:[{(]|HOSTNAME\b)/.test(written);
}

const BARE_VARIABLE = new RegExp(`(?<![\\w$])\\$(\\d+|${STREAM_TEMPLATE_NAMES.join("|")})\\b`);

/** The variable in a plain name that was probably meant as a template: `1` in `app-$1`, but none in `MSSQL$HOST`. */
export function bareVariableIn(name: string): string | undefined {
  return BARE_VARIABLE.exec(name)?.[1];
}
