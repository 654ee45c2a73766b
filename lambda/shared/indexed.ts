import { inspectArchive } from "../../core/alerts/rules/archives.ts";
import type { Indexed } from "../../core/index/indexer.ts";
import { measureIndexing } from "../../core/metrics/measurements.ts";
import { logFailure } from "./handlers.ts";
import { emit, limits } from "./monitoring.ts";
import { logger, store } from "./runtime.ts";

/** Logs and measures an archive once, whichever of the index and sweep functions indexed it, and applies the rules. */
export async function afterIndexing({ entry, created }: Indexed): Promise<void> {
  const { key, lines, storedBytes, indexBytes, problem } = entry;
  if (created) {
    if (problem) logger.error("not a sound archive", { key, ...problem });
    else logger.info("indexed", { key, lines, storedBytes, indexBytes });
    // Failing the message would not bring this back: the next try finds the archive indexed.
    await emit(measureIndexing(entry)).catch((error) => logFailure("not measured", error, { key }));
  }
  // Also for an event that comes again, as the first try may have ended before this.
  await inspectArchive(store, entry, limits);
}
