import { Duration } from "aws-cdk-lib";
import { EventType } from "aws-cdk-lib/aws-s3";
import type { Construct } from "constructs";
import { ARCHIVES } from "../core/archive/keys.ts";
import type { Settings } from "../core/settings/schema.ts";
import { QueueFunction } from "./functions.ts";
import type { Storage } from "./storage.ts";

/** Indexing is bound by the processor, and this is the size at which a function has one whole core. */
const ONE_CORE_MB = 1769;

export function addIndexing(scope: Construct, storage: Storage, settings: Settings): void {
  new QueueFunction(scope, "Index", {
    storage,
    handler: "index",
    description: "verifies and indexes each new archive",
    events: [{ folder: ARCHIVES, types: [EventType.OBJECT_CREATED] }],
    timeout: Duration.minutes(5),
    memoryMb: ONE_CORE_MB,
    batchSize: 10,
    maxConcurrency: settings.stack?.index_concurrency ?? 5,
    access: { read: ["archives/*", "catalog/*"], write: ["catalog/*", "index/*"] },
  });
}
