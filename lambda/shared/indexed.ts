import type { Indexed } from "../../core/index/indexer.ts";
import { logger } from "./runtime.ts";

/** Called once for each archive, by whichever of the index and sweep functions indexed it. */
export function logIndexed({ entry }: Indexed): void {
  const { key, lines, storedBytes, indexBytes, problem } = entry;
  if (problem) logger.error("not a sound archive", { key, ...problem });
  else logger.info("indexed", { key, lines, storedBytes, indexBytes });
}
