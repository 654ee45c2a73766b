/** Tells the rules on content what hosts have yet to ship. Hosts are read only when a rule asks, and only once. */
import pMap from "p-map";
import { keySegment } from "../../storage/archive/keys.ts";
import type { Store } from "../../storage/store/store.ts";
import type { HostFinder, HostShipping } from "../alerts/content/shipping.ts";
import type { Thresholds } from "../alerts/thresholds.ts";
import { type Host, listHosts, readHost } from "./hosts.ts";
import { withUnreadReports } from "./read-reports.ts";
import { presenceOf } from "./silence.ts";

function shippingOf(host: Host, limits: Thresholds): HostShipping {
  const { name, reportedMs, liveMs, spool, trends } = host;
  const presence = presenceOf(host, limits, Date.now());
  return {
    name,
    isReporting: presence === "reporting",
    isRetired: presence === "retired",
    reportedMs,
    liveMs,
    spooledMs: spool.files > 0 ? reportedMs - spool.ageMs : undefined,
    logs: trends
      .filter(({ lastMs }) => lastMs === reportedMs)
      .map(({ stream, sizeBytes, hasNoLiveLines }) => ({ stream, sizeBytes, isLive: !hasNoLiveLines })),
  };
}

export function hostFinder(store: Store, limits: Thresholds): HostFinder {
  const read = async (segment: string): Promise<HostShipping[]> => {
    const known = await readHost(store, segment);
    const hosts = await withUnreadReports(store, new Map(known && [[segment, known]]), limits, segment);
    return hosts.map((host) => shippingOf(host, limits));
  };
  const readAll = async (): Promise<HostShipping[]> => {
    const readOne = async ({ segment }: { segment: string }): Promise<Array<[string, Host]>> => {
      const host = await readHost(store, segment);
      return host ? [[segment, host]] : [];
    };
    const known = new Map((await pMap(listHosts(store), readOne, { concurrency: 32 })).flat());
    return (await withUnreadReports(store, known, limits)).map((host) => shippingOf(host, limits));
  };
  const found = new Map<string | undefined, Promise<HostShipping[]>>();
  return (name) => {
    const hosts = found.get(name) ?? (name === undefined ? readAll() : read(keySegment(name)));
    found.set(name, hosts);
    return hosts;
  };
}
