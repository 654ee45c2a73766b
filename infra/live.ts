/** The upkeep of live lines, and what the other functions need for them. */
import { Duration } from "aws-cdk-lib";
import type { Construct } from "constructs";
import { MINUTE_MS } from "../core/base/units.ts";
import { HOSTS } from "../core/monitoring/alerts/keys.ts";
import type { Settings } from "../core/settings/schema.ts";
import { LIVE } from "../core/storage/archive/keys.ts";
import { COVERS } from "../core/storage/catalog/live-covers.ts";
import type { Access } from "./access.ts";
import { grantById, ScheduledFunction } from "./functions.ts";
import type { Storage } from "./storage.ts";

/** Upkeep runs after about this many ticks, which bounds the objects that a search reads for each host. */
const TICKS_BETWEEN_RUNS = 12;
const DELETED_VERSION_RETENTION = Duration.days(3);

const RECORDS_COVERS: Access = { write: [`${COVERS}*`] };

/** The function is deployed whatever the stack's settings say, because each host's own settings turn live lines on. */
export function addLiveUpkeep(scope: Construct, storage: Storage, { live }: Settings): void {
  const minutes = Math.round((TICKS_BETWEEN_RUNS * (live || Infinity)) / MINUTE_MS);
  const own = [`${LIVE}*`, `${COVERS}*`];
  new ScheduledFunction(scope, "Live", {
    storage,
    handler: "live",
    description: "removes and merges live objects, and turns the live lines of dead hosts into archives",
    every: Duration.minutes(Math.min(Math.max(minutes, 5), 60)),
    timeout: Duration.minutes(15),
    memoryMb: 1769,
    access: {
      read: [...own, "archives/*", "catalog/*", `${HOSTS}*`, "state/retention.json"],
      write: [...own, "archives/*", "catalog/*", "index/*", "state/due/*"],
      remove: own,
    },
  });
  // Live objects are deleted constantly. Keeping their versions for a month would slow every search's listing.
  storage.bucket.addLifecycleRule({
    id: `cordwood-old-versions:${storage.prefix}${LIVE}`,
    prefix: storage.prefix + LIVE,
    noncurrentVersionExpiration: DELETED_VERSION_RETENTION,
  });
}

/** Call it once the functions exist: the indexers record what archives cover. */
export function grantLiveAccess(scope: Construct, storage: Storage): void {
  grantById(scope, storage, { Index: RECORDS_COVERS, Sweep: RECORDS_COVERS });
}
