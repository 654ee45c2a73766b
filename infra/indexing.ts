import { Duration } from "aws-cdk-lib";
import { EventType } from "aws-cdk-lib/aws-s3";
import type { Construct } from "constructs";
import { ARCHIVES } from "../core/archive/keys.ts";
import type { Settings } from "../core/settings/schema.ts";
import { QueueFunction, ScheduledFunction } from "./functions.ts";
import type { Storage } from "./storage.ts";

/** Indexing is bound by the processor, and this is the size at which a function has one whole core. */
const ONE_CORE_MB = 1769;

const INDEXING = {
  read: ["archives/*", "catalog/*", "state/retention.json", "state/expired/*"],
  write: ["catalog/*", "index/*", "state/due/*", "state/alerts/inbox/*"],
};

const CHANGES = [
  EventType.OBJECT_CREATED,
  EventType.OBJECT_REMOVED,
  EventType.LIFECYCLE_TRANSITION,
  EventType.LIFECYCLE_EXPIRATION,
];

export function addIndexing(scope: Construct, storage: Storage, settings: Settings): void {
  new QueueFunction(scope, "Index", {
    storage,
    handler: "index",
    description: "verifies and indexes each new archive, and follows moves and expiries",
    events: [{ folder: ARCHIVES, types: CHANGES }],
    timeout: Duration.minutes(5),
    memoryMb: ONE_CORE_MB,
    batchSize: 10,
    maxConcurrency: settings.stack?.index_concurrency ?? 5,
    access: { ...INDEXING, remove: ["catalog/*", "index/*"] },
  });
  new ScheduledFunction(scope, "Sweep", {
    storage,
    handler: "sweep",
    description: "indexes whatever an event missed",
    every: Duration.hours(6),
    timeout: Duration.minutes(15),
    memoryMb: ONE_CORE_MB,
    access: { read: [...INDEXING.read, "state/sweep.json"], write: [...INDEXING.write, "state/sweep.json"] },
  });
}
