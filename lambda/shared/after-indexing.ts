import { markIfLate } from "../../core/monitoring/alerts/content/late-archives.ts";
import { inspectArchive } from "../../core/monitoring/alerts/rules/archives.ts";
import { measureIndexing } from "../../core/monitoring/metrics/measurements.ts";
import type { Indexed } from "../../core/upkeep/indexing/indexer.ts";
import { logFailure } from "./handlers.ts";
import { emitMetrics, hasContentRules, limits } from "./monitoring.ts";
import { logger, store } from "./runtime.ts";

/** Logs a newly indexed archive, emits its metrics and applies the alert rules. The index and sweep functions share this. */
export async function afterIndexing({ entry, created }: Indexed): Promise<void> {
  const { key, lines, storedBytes, indexBytes, problem } = entry;
  if (created) {
    if (problem) logger.error("the archive is damaged or not in Cordwood's format", { key, ...problem });
    else logger.info("indexed", { key, lines, storedBytes, indexBytes });
    // A failure here is only logged. A retry would find the archive already indexed, and would not emit the metrics.
    await emitMetrics(measureIndexing(entry)).catch((error) =>
      logFailure("cannot emit the archive's metrics", error, { key }),
    );
  }
  // The rules also run for a repeated event, because the first attempt may have failed before reaching them.
  await inspectArchive(store, entry, limits);
  if (hasContentRules) await markIfLate(store, key);
}
