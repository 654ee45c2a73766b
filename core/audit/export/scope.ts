/**
 * What an export claims to be complete for. It is stated in terms of keys, because the auditor's script can test
 * nothing else.
 */

import pMap from "p-map";
import type { LabelGlobs } from "../../base/labels.ts";
import { catalogedLabels } from "../../storage/archive/cataloged-labels.ts";
import { parseArchiveKey } from "../../storage/archive/keys.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import { readEntry } from "../../storage/catalog/entry.ts";
import { labelFilter, nameFilter } from "../../storage/catalog/names.ts";
import type { Filter } from "../../storage/catalog/select.ts";
import { daysOf } from "../../storage/catalog/time-range.ts";
import type { Store } from "../../storage/store/store.ts";
import { findingSubjectOf, recordsOf } from "../../upkeep/verify/stated-archives.ts";

export interface ExportScope {
  /** Key segments, which are safe in a shell. Undefined for all. */
  readonly streams: readonly string[] | undefined;
  readonly hosts: readonly string[] | undefined;
  /** Keys do not show labels, so an archive with other labels is in the scope, and is left out with a reason. */
  readonly labels: LabelGlobs | undefined;
  /** Undefined for an open end. */
  readonly firstDay: string | undefined;
  readonly lastDay: string | undefined;
}

/** `listed` are the keys that statements list and that the filter may select. */
export function scopeOf(filter: Filter, chosen: readonly string[], listed: readonly string[]): ExportScope {
  const segments = (part: "stream" | "host", globs: readonly string[] | undefined): string[] | undefined => {
    if (!globs?.length) return undefined;
    const of = (keys: readonly string[]): string[] => keys.flatMap((key) => parseArchiveKey(key)?.[part] ?? []);
    const names = nameFilter(globs);
    return [...new Set([...of(chosen), ...(names.segments ?? of(listed).filter(names.matches))])].sort();
  };
  const [firstDay, lastDay] = daysOf(filter);
  return {
    streams: segments("stream", filter.streams),
    hosts: segments("host", filter.hosts),
    labels: filter.labels,
    firstDay: filter.sinceMs === undefined ? undefined : firstDay,
    lastDay: filter.untilMs === undefined ? undefined : lastDay,
  };
}

/** By key, why a listed archive of the scope is not exported. A lost archive gets no reason, so the auditor sees it. */
export async function reasonsLeftOut(
  store: Store,
  { streams, hosts, labels }: ExportScope,
  unchosen: readonly string[],
): Promise<Map<string, string>> {
  const keys = unchosen.filter((key) => {
    const { stream, host } = findingSubjectOf(key);
    return (streams?.includes(stream) ?? true) && (hosts?.includes(host) ?? true);
  });
  const records = await recordsOf(store, keys);
  const reasonOf = async (key: string): Promise<Array<[string, string]>> => {
    if (records.get(key)?.isReplaced) return [[key, "it was lost, and its file was archived again under another name"]];
    if (records.has(key)) return [[key, "a retention policy expired it"]];
    if (!(await store.head(key))) return [];
    const [entry] = await resultOrError(readEntry(store, key));
    const ownLabels = entry && catalogedLabels(entry);
    if (labels && !labelFilter(labels)(ownLabels))
      return [
        [
          key,
          ownLabels
            ? "it does not have the chosen labels"
            : "it lacks the chosen labels or is outside the chosen hours",
        ],
      ];
    if (entry?.timeSource === "stamps") return [[key, "its lines are outside the chosen hours"]];
    return [[key, "the times of its lines are not known, and are assumed to be outside the chosen hours"]];
  };
  return new Map((await pMap(keys, reasonOf, { concurrency: 16 })).flat());
}
