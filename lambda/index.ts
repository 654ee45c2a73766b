import { indexArchive } from "../core/index/indexer.ts";
import { MissingError } from "../core/store/store.ts";
import { bucketEvents } from "./shared/bucket-events.ts";
import { queueHandler } from "./shared/handlers.ts";
import { logIndexed } from "./shared/indexed.ts";
import { logger, store } from "./shared/runtime.ts";

async function index(key: string): Promise<void> {
  try {
    const indexed = await indexArchive(store, key);
    if (indexed.created) logIndexed(indexed);
  } catch (error) {
    if (!(error instanceof MissingError)) throw error;
    logger.warn("removed before it was indexed", { key });
  }
}

export const handler = queueHandler(async (record) => {
  // Consoles make an empty object that ends in a slash for each "folder".
  for (const { key } of bucketEvents(record)) if (!key.endsWith("/")) await index(key);
});
