/** Finds the queries that the settings name. */
import { UsageError } from "../base/errors.ts";
import { closestSpelling, escapeControlCharacters } from "../base/text.ts";
import type { PanelSettings } from "./dashboards.ts";
import type { Settings } from "./schema.ts";

/** Throws UsageError for an unknown name. */
export function savedQuery({ queries = {} }: Settings, name: string): string {
  const text = Object.hasOwn(queries, name) ? queries[name] : undefined;
  if (text !== undefined) return text;
  const names = Object.keys(queries);
  const likely = closestSpelling(name, names);
  const advice = likely
    ? `Did you mean ${likely}?`
    : names.length > 0
      ? `The saved queries are ${names.join(", ")}.`
      : 'Add it to the settings file, as "queries: { NAME: TEXT }".';
  throw new UsageError(`the settings have no saved query ${name}`, { advice: escapeControlCharacters(advice) });
}

export const titleOfPanel = ({ title, saved = "" }: PanelSettings): string => title ?? saved;

/** Throws UsageError if the panel names an unknown saved query. */
export const queryOfPanel = (settings: Settings, { query, saved = "" }: PanelSettings): string =>
  query ?? savedQuery(settings, saved);
