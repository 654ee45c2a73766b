import fs from "node:fs";
import { exclusionsOf } from "../core/intake/buckets/exclusions.ts";
import { followSources } from "../core/intake/buckets/follow-sources.ts";
import { type BucketJob, Failures } from "../core/intake/buckets/job.ts";
import { SOURCES_FILE } from "../core/intake/buckets/keys.ts";
import { Policies } from "../core/intake/policy/policy.ts";
import { policyRulesOf } from "../core/intake/policy/rules.ts";
import type { Settings } from "../core/settings/schema.ts";
import { S3Store } from "../core/storage/store/s3.ts";
import { scheduleHandler, throwIfAnyFailed } from "./shared/handlers.ts";
import { store } from "./shared/runtime.ts";

const settings: Settings = JSON.parse(fs.readFileSync(new URL(SOURCES_FILE, import.meta.url), "utf8"));
const { labels, parsers } = settings;
const sources = settings.sources?.s3 ?? [];
// An object's origin has a host and a zone of its own, so the host and zone given here are never used.
const policies = new Policies(policyRulesOf(settings), { host: "stack", labels, parsers, timeZone: () => "UTC" });

export const handler = scheduleHandler(async (deadlineMs) => {
  const objects = { imported: 0, known: 0, empty: 0, "left out": 0 };
  const job: BucketJob = {
    store,
    deadlineMs,
    failures: new Failures(),
    openBucket: async (location) => new S3Store(location),
    excluding: exclusionsOf(sources),
    policyFor: (origin) => policies.policyFor(origin),
    onObject: ({ outcome }) => void objects[outcome]++,
  };
  const unfinished = await followSources(job, sources, "stack");
  throwIfAnyFailed(job.failures.all);
  return { objects, unfinished };
});
