import { Duration } from "aws-cdk-lib";
import { EventType } from "aws-cdk-lib/aws-s3";
import type { Construct } from "constructs";
import type { Settings } from "../core/settings/schema.ts";
import { ARCHIVES } from "../core/storage/archive/keys.ts";
import { PARSERS_KEY } from "../core/storage/catalog/parsers-key.ts";
import { COLUMNS_STATE } from "../core/storage/columns/keys.ts";
import { WAITING_WORDS } from "../core/storage/rollups/keys.ts";
import { UPKEEP_CURSOR_KEY } from "../core/upkeep/compaction/rolling-upkeep.ts";
import { EXPIRED_ARCHIVE_DATA } from "./access.ts";
import { QueueFunction, ScheduledFunction } from "./functions.ts";
import { addLockExtension } from "./object-lock.ts";
import type { Storage } from "./storage.ts";

/** The memory size at which Lambda gives a function one whole core. Indexing is CPU-bound. */
const ONE_CORE_MB = 1769;
/**
 * A fleet rotates at midnight, and 10,000 hosts then leave a backlog of about seven hours (docs/reference/cost.md). Search scans the
 * archives that are waiting, so a backlog is a fault only when it takes much of the day.
 */
const MAX_INDEX_WAIT = Duration.hours(12);

const INDEXING_ACCESS = {
  read: ["archives/*", "catalog/*", "state/retention.json", "state/expired/*", "state/times/*"],
  write: ["catalog/*", "index/*", "state/due/*", "state/alerts/inbox/*"],
};

const ARCHIVE_EVENTS = [
  EventType.OBJECT_CREATED,
  EventType.OBJECT_REMOVED,
  EventType.LIFECYCLE_TRANSITION,
  EventType.LIFECYCLE_EXPIRATION,
];

export function addIndexing(scope: Construct, storage: Storage, settings: Settings): void {
  const index = new QueueFunction(scope, "Index", {
    storage,
    handler: "index",
    description: "verifies and indexes each new archive, and records tier changes and expiries in the catalog",
    events: [{ folder: ARCHIVES, types: ARCHIVE_EVENTS }],
    timeout: Duration.minutes(5),
    memoryMb: ONE_CORE_MB,
    batchSize: 10,
    maxConcurrency: settings.stack?.index_concurrency ?? 5,
    maxWait: MAX_INDEX_WAIT,
    access: {
      ...INDEXING_ACCESS,
      write: [...INDEXING_ACCESS.write, `${WAITING_WORDS}*`],
      readTags: ["archives/*"],
      remove: EXPIRED_ARCHIVE_DATA,
    },
  });
  const sweep = new ScheduledFunction(scope, "Sweep", {
    storage,
    handler: "sweep",
    description: "indexes the archives whose events were lost",
    every: Duration.hours(6),
    timeout: Duration.minutes(15),
    memoryMb: ONE_CORE_MB,
    access: {
      read: [...INDEXING_ACCESS.read, "state/sweep.json"],
      write: [...INDEXING_ACCESS.write, "state/sweep.json"],
    },
  });
  new ScheduledFunction(scope, "Rollup", {
    storage,
    handler: "rollup",
    description: "adds indexed archives to the roll-ups, merges roll-ups, and drops expired archives from them",
    // 100,000 archives a day take over four hours of processor time. Hourly runs would give under five.
    every: Duration.minutes(20),
    timeout: Duration.minutes(15),
    memoryMb: ONE_CORE_MB,
    access: {
      read: ["archives/*", "catalog/*", "index/*", "rollups/*", "state/times/*", UPKEEP_CURSOR_KEY],
      write: ["rollups/*", UPKEEP_CURSOR_KEY],
      remove: ["rollups/*"],
    },
  });
  new ScheduledFunction(scope, "Columns", {
    storage,
    handler: "columns",
    description:
      "writes the fields of indexed archives as Parquet, merges those files, and drops expired archives from them",
    every: Duration.minutes(20),
    timeout: Duration.minutes(15),
    memoryMb: ONE_CORE_MB,
    runs: settings.stack?.column_runs,
    config: settings.columns ?? {},
    access: {
      read: ["archives/*", "catalog/*", "columns/*", "index/*", "rollups/*", PARSERS_KEY, `${COLUMNS_STATE}*`],
      write: ["columns/*", `${COLUMNS_STATE}*`],
      remove: ["columns/*", `${COLUMNS_STATE}*`],
    },
  });
  for (const worker of [index, sweep]) addLockExtension(worker, storage, settings);
}
