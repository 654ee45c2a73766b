/** Says on standard error why a reading command found nothing, if the reason is not simply that no line matches. */

import type { Command } from "commander";
import { measureBacklog } from "../../agent/report/gauges.ts";
import { sortedOnce } from "../../core/base/text.ts";
import { plural } from "../../core/base/units.ts";
import { formatTime } from "../../core/lines/timestamps/format-time.ts";
import { type LiveOverview, liveOverview } from "../../core/reading/search/live/overview.ts";
import { storedLabels } from "../../core/reading/search/stored-labels.ts";
import { nameFilter } from "../../core/storage/catalog/names.ts";
import { type Filter, selectArchives } from "../../core/storage/catalog/select.ts";
import { recentHosts, storedStreams } from "../../core/storage/catalog/stored-names.ts";
import { isBounded, overlaps } from "../../core/storage/catalog/time-range.ts";
import { timeSpanOf } from "../../core/storage/catalog/time-span.ts";
import { type Stores, storesOf } from "../../core/storage/store/several.ts";
import { contextOf } from "../common-options.ts";
import { printMessage } from "../output.ts";
import { zoneOf } from "./filters.ts";
import { labelMismatch, suggestion } from "./name-hints.ts";
import { refusePlaceAboveStores } from "./open-archive.ts";

const NOT_SHIPPED =
  'Newer lines are not shipped yet: they reach the archive when their log is rotated, or sooner with the "live" setting.';
const NOT_SHIPPED_LIVE = "Newer lines, if there are any, come with their host's next tick.";

export function printNote(message: string, advice: string): void {
  printMessage(`note: ${message}\n  ${advice}`);
}

async function explainNames(command: Command, stores: Stores, filter: Filter, live: LiveOverview): Promise<void> {
  const { streams = [], hosts = [], labels } = filter;
  const labelSets = labels ? await storedLabels(stores, { streams, hosts }) : [];
  if (labels && labelSets.length > 0) {
    const { flags, advice } = labelMismatch(labels, labelSets);
    return printNote(`${flags} selects no archive`, advice);
  }
  const known = sortedOnce(await storedStreams(stores), live.streams);
  const chosen = known.filter(nameFilter(streams).matches);
  if (known.length === 0 && live.hosts.length === 0) {
    await refusePlaceAboveStores(command, stores);
    return printNote("the archive is empty, so nothing was read", NOT_SHIPPED.replace("Newer lines", "Lines"));
  }
  if (hosts.length === 0 || (chosen.length === 0 && known.length > 0)) {
    return printNote(`--stream ${streams.join(", ")} selects no archive`, suggestion(streams, known, "streams"));
  }
  printNote(
    `--from-host ${hosts.join(", ")} selects no archive`,
    suggestion(hosts, sortedOnce(await recentHosts(stores, chosen), live.hosts), "hosts"),
  );
}

/** The times of the oldest and the newest line in the selected archives and live lines. Undefined if there are none. */
async function spanOf(
  stores: Stores,
  filter: Filter,
  live: LiveOverview,
): Promise<{ fromMs: number; toMs: number } | undefined> {
  let fromMs = Infinity;
  let toMs = -Infinity;
  for (const span of live.spans) {
    fromMs = Math.min(fromMs, span.fromMs);
    toMs = Math.max(toMs, span.toMs);
  }
  for (const store of storesOf(stores)) {
    for await (const archive of selectArchives(store, filter)) {
      const span = timeSpanOf(archive);
      fromMs = Math.min(fromMs, span.fromMs);
      toMs = Math.max(toMs, span.toMs);
    }
  }
  return fromMs <= toMs ? { fromMs, toMs } : undefined;
}

async function selectsAny(stores: Stores, filter: Filter): Promise<boolean> {
  for (const store of storesOf(stores)) for await (const _ of selectArchives(store, filter)) return true;
  return false;
}

/** `hasSelected` saves the look-up when the caller knows that the filter selects an archive. */
export async function explainEmptyAnswer(
  command: Command,
  stores: Stores,
  filter: Filter,
  hasSelected = false,
): Promise<void> {
  const { files } = measureBacklog(await contextOf(command), Date.now());
  if (files > 0)
    printNote(
      `this host has ${plural(files, "file")} in its spool that ${files === 1 ? "is" : "are"} not shipped yet`,
      'Run "cordwood ship".',
    );
  if (hasSelected || (await selectsAny(stores, filter))) return;
  const live = await liveOverview(stores, filter);
  if (live.spans.some(({ fromMs, toMs }) => overlaps(filter, fromMs, toMs))) return;
  const span = isBounded(filter)
    ? await spanOf(stores, { streams: filter.streams, hosts: filter.hosts, labels: filter.labels }, live)
    : undefined;
  if (!span) return explainNames(command, stores, filter, live);
  const { sinceMs, untilMs } = filter;
  const time = (ms: number): string => formatTime(ms, zoneOf(command)).replace(".000", "");
  const range = [
    sinceMs === undefined ? [] : `since ${time(sinceMs)}`,
    untilMs === undefined ? [] : `until ${time(untilMs)}`,
  ].flat();
  const notShipped = live.spans.length > 0 ? NOT_SHIPPED_LIVE : NOT_SHIPPED;
  const advice =
    (sinceMs ?? 0) > span.toMs ? notShipped : "Check the range. A time with no zone is in UTC, unless you add --tz.";
  printNote(
    `no archive has lines in the time range, ${range.join(" ")}; they span ${time(span.fromMs)} to ${time(span.toMs)}`,
    advice,
  );
}
