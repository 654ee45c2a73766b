/** The names and times of the live lines that a filter has missed, for a note that explains an empty answer. */

import type { Labels } from "../../../base/labels.ts";
import { keySegment } from "../../../storage/archive/keys.ts";
import { labelFilter, nameFilter } from "../../../storage/catalog/names.ts";
import type { Filter } from "../../../storage/catalog/select.ts";
import { overlaps } from "../../../storage/catalog/time-range.ts";
import { listLiveObjects, openLiveObjects } from "../../../storage/live-objects/objects.ts";
import { type Stores, storesOf } from "../../../storage/store/several.ts";
import type { Store } from "../../../storage/store/store.ts";

export interface LiveOverview {
  /** The key segments of all hosts that have live lines. */
  readonly hosts: readonly string[];
  /** The key segments of the streams of the filter's hosts. */
  readonly streams: readonly string[];
  /** The labels of the lines of the filter's hosts and streams. */
  readonly labels: readonly Labels[];
  /** The times of the lines of the filter's hosts, streams and labels. */
  readonly spans: ReadonlyArray<{ readonly fromMs: number; readonly toMs: number }>;
}

/** When no label is asked for and the keys show that no live line is in the range, no object is read, and the spans are of all streams. */
async function overviewOf(store: Store, filter: Filter): Promise<LiveOverview> {
  const all = await listLiveObjects(store);
  const hostNames = nameFilter(filter.hosts);
  const streamNames = nameFilter(filter.streams);
  const hosts = all.map(({ host }) => host);
  const own = all.filter(({ host }) => hostNames.mayMatch(host));
  if (!filter.labels && !own.some(({ fromMs, toMs }) => overlaps(filter, fromMs, toMs)))
    return { hosts, streams: [], labels: [], spans: own };
  const { objects } = await openLiveObjects(store, async () => own, { needsLines: false });
  const pieces = objects.flatMap((object) => object.pieces);
  const streams = pieces.map(({ stream }) => keySegment(stream));
  const named = pieces.filter(({ stream }) => streamNames.matches(stream));
  const hasLabels = labelFilter(filter.labels);
  const labels = named.map((piece) => piece.labels ?? {});
  return { hosts, streams, labels, spans: named.filter((piece) => hasLabels(piece.labels)) };
}

export async function liveOverview(stores: Stores, filter: Filter): Promise<LiveOverview> {
  const each = await Promise.all(storesOf(stores).map((store) => overviewOf(store, filter)));
  return {
    hosts: each.flatMap(({ hosts }) => hosts),
    streams: each.flatMap(({ streams }) => streams),
    labels: each.flatMap(({ labels }) => labels),
    spans: each.flatMap(({ spans }) => spans),
  };
}
