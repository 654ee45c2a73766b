/** The time range of a dashboard, and the views of Explore to which its panels lead. */
import type { Outline } from "../../server/api.ts";
import { linesQuery, withCondition } from "../explore/query-text.ts";
import type { ChartBin } from "../results/bins.ts";
import type { AddressView } from "../shared/address.tsx";
import { instant } from "../shared/format.ts";

const DEFAULT_RANGE: AddressView = { since: "24h", until: undefined };
/** An address with no time range means the default one. So all time is written as the time until now. */
export const ALL_TIME: AddressView = { since: undefined, until: "now" };

function rangeOf({ since, until }: AddressView): AddressView {
  if (since) return { since, until };
  return until ? { until: until === ALL_TIME.until ? undefined : until } : DEFAULT_RANGE;
}

/** What all panels share, as Explore would have it in its address. */
export function sharedView(view: AddressView): AddressView {
  const { host, label, tz, undated } = view;
  return { ...rangeOf(view), host, label, tz, undated };
}

/** The lines behind a panel's view, or those of them that meet a condition. */
export function viewOfPanelLines(view: AddressView, condition?: string): AddressView {
  const lines = linesQuery(view.q ?? "");
  return { ...view, q: condition ? withCondition(lines, condition) : lines };
}

/** The lines of one bar. The first and the last bar count only what lies in the range. */
export function binView(
  view: AddressView,
  { startMs, endMs }: ChartBin,
  { sinceMs = startMs, untilMs = endMs }: Outline,
): AddressView {
  return {
    ...viewOfPanelLines(view),
    since: instant(Math.max(startMs, sinceMs)),
    until: instant(Math.min(endMs, untilMs)),
  };
}
