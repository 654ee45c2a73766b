/** The part of the stores, and of the settings, that someone with only some streams is given. */

import { UsageError } from "../../../core/base/errors.ts";
import { isWithin, mayShareStream } from "../../../core/reading/access/stream-globs.ts";
import { parseQuery } from "../../../core/reading/query/language/parse.ts";
import type { ValueTest } from "../../../core/reading/query/language/syntax.ts";
import { readingScope } from "../../../core/settings/bind-templates.ts";
import type { PanelSettings } from "../../../core/settings/dashboards.ts";
import type { Settings } from "../../../core/settings/schema.ts";
import { mapStores, type Stores } from "../../../core/storage/store/several.ts";
import { LimitedStore } from "./limited-store.ts";

export function visibleStores(stores: Stores, settings: Settings, streams: readonly string[]): Stores {
  const contentRules = (settings.alert_rules?.content ?? [])
    .filter(({ stream }) => stream?.length && stream.every((glob) => isWithin(glob, streams)))
    .map(({ name }) => name);
  return mapStores(stores, (store) => new LimitedStore(store, { streams, contentRules }));
}

/** Every test of `_stream` in a syntax tree, whichever pipe or inner query has it. */
function streamTestsIn(node: unknown): ValueTest[] {
  if (typeof node !== "object" || node === null) return [];
  if ("field" in node && node.field === "_stream" && "test" in node) return [node.test as ValueTest];
  return Object.values(node).flatMap(streamTestsIn);
}

/** False for a query that names another stream, and for one whose mistake leaves that open. */
function isVisibleQuery(text: string, settings: Settings, streams: readonly string[]): boolean {
  const allowed = streams.map((glob) => glob.toLowerCase());
  const isOwn = (test: ValueTest): boolean => {
    const glob = test.kind === "equals" ? test.text : test.kind === "wildcard" ? test.pieces.join("*") : undefined;
    return test.kind === "exists" || (glob !== undefined && mayShareStream(glob.toLowerCase(), allowed));
  };
  try {
    return streamTestsIn(parseQuery(text, { templateScope: readingScope(settings) })).every(isOwn);
  } catch (error) {
    if (error instanceof UsageError) return !text.includes("_stream");
    throw error;
  }
}

/** Saved queries and dashboards are the only settings that routes show. */
export function visibleSettings(settings: Settings, streams: readonly string[]): Settings {
  const isVisible = (text: string): boolean => isVisibleQuery(text, settings, streams);
  const queries = Object.fromEntries(Object.entries(settings.queries ?? {}).filter(([, text]) => isVisible(text)));
  const isVisiblePanel = ({ query, saved }: PanelSettings): boolean =>
    isVisible(query ?? new Map(Object.entries(settings.queries ?? {})).get(saved ?? "") ?? "*");
  const dashboards = settings.dashboards
    ?.map(({ name, panels }) => ({ name, panels: panels.filter(isVisiblePanel) }))
    .filter(({ panels }) => panels.length > 0);
  return { ...settings, queries, dashboards };
}
