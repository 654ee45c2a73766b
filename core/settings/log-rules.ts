import { pathMatcher } from "../glob.ts";
import type { Settings } from "./schema.ts";

export type LogRule = Omit<NonNullable<Settings["logs"]>[number], "match">;

/** Gives the settings of a log. All rules that match it apply, and a later rule's key wins. */
export function logRules(settings: Settings): (logPath: string) => LogRule {
  // A source's files are redacted also when they are rotated or imported.
  const ofSources = (settings.sources?.files ?? []).flatMap(({ match, redact }) => (redact ? { match, redact } : []));
  const rules = [...(settings.logs ?? []), ...ofSources].map(({ match, ...rule }) => ({
    rule,
    // A pattern with no folder in it is a file name in any folder.
    matchers: match.map((pattern) => pathMatcher(pattern.startsWith("/") ? pattern : `**/${pattern}`)),
  }));
  return (logPath) =>
    Object.assign({}, ...rules.filter(({ matchers }) => matchers.some((is) => is(logPath))).map(({ rule }) => rule));
}
