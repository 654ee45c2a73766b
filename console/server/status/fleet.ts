/** What `status --fleet` shows, with each host's volume of log. */

import { fleetHealth } from "../../../agent/health/gather.ts";
import { RULES } from "../../../core/base/conditions.ts";
import { DAY_MS } from "../../../core/base/units.ts";
import { dayOf } from "../../../core/storage/catalog/time-range.ts";
import { fromEachStore, storesOf } from "../../../core/storage/store/several.ts";
import type { ApiProblem, Fleet } from "../api.ts";
import { apiProblemOf, type RequestJob } from "../job.ts";
import { dailyVolumes } from "./calendar.ts";

const VOLUME_DAYS = 30;
/** A host is in this state if its logs were only imported. */
const UNREPORTED = {
  state: "no reports",
  lastSeen: null,
  backlogFiles: 0,
  backlogBytes: 0,
  backlogAgeSeconds: 0,
  disks: [],
};

export async function describeFleet({ context, stores }: RequestJob): Promise<Fleet> {
  const sinceMs = Date.parse(dayOf(Date.now())) - (VOLUME_DAYS - 1) * DAY_MS;
  const days = Array.from({ length: VOLUME_DAYS }, (_, at) => dayOf(sinceMs + at * DAY_MS));
  const unread: Record<keyof Fleet["unread"], ApiProblem[]> = { hosts: [], alerts: [] };
  const [healths, volumes] = await Promise.all([
    fromEachStore(stores, async (store) => [
      await fleetHealth(context, store, (error, part) => unread[part].push(apiProblemOf(error))),
    ]),
    dailyVolumes(stores, { sinceMs }, "host"),
  ]);
  const health = { hosts: healths.flatMap(({ hosts }) => hosts), alerts: healths.flatMap(({ alerts }) => alerts) };
  const reported = new Set(health.hosts.map(({ host }) => host));
  const unreported = [...volumes.keys()].filter((host) => !reported.has(host)).map((host) => ({ host, ...UNREPORTED }));
  const volumeOf = (host: string): number[] => days.map((day) => Math.round(volumes.get(host)?.get(day)?.bytes ?? 0));
  return {
    days,
    hosts: [...health.hosts, ...unreported].map((row) => ({ ...row, volume: volumeOf(row.host) })),
    alerts: health.alerts.map((alert) => ({ ...alert, title: RULES[alert.rule].title })),
    isLimited: storesOf(stores).some(({ showsStream }) => showsStream),
    unread,
  };
}
