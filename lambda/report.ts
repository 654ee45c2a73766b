import { noteRestored } from "../core/monitoring/alerts/rules/archives.ts";
import { readHostReports } from "../core/monitoring/fleet/read-reports.ts";
import { hostOfReportKey } from "../core/storage/reports/parse.ts";
import { bucketEvents } from "./shared/bucket-events.ts";
import { queueHandler } from "./shared/handlers.ts";
import { reportReadOptions } from "./shared/monitoring.ts";
import { logger, store } from "./shared/runtime.ts";

export const handler = queueHandler(async (record, deadlineMs) => {
  for (const { name, key } of bucketEvents(record)) {
    const host = hostOfReportKey(key);
    if (name === "ObjectRestore:Completed") await noteRestored(store, key);
    else if (host) await readHostReports(store, host, reportReadOptions(deadlineMs));
    else logger.warn("ignored an object whose key is not that of a report", { key });
  }
});
