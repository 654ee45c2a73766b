import pMap from "p-map";
import type { CatalogEntry } from "../../../storage/catalog/entry.ts";
import type { Store } from "../../../storage/store/store.ts";
import type { Thresholds } from "../thresholds.ts";
import { inspectArchive } from "./archives.ts";

const ENTRIES_AT_ONCE = 1000;

/**
 * Applies the alert rules to newly indexed archives. It works in batches, because the rules compare an archive with
 * neighbours that may still be being indexed.
 */
export class ArchiveInspector {
  readonly #store: Store;
  readonly #limits: Thresholds;
  readonly #entries: CatalogEntry[] = [];

  constructor(store: Store, limits: Thresholds) {
    this.#store = store;
    this.#limits = limits;
  }

  async add(entry: CatalogEntry): Promise<void> {
    if (this.#entries.push(entry) >= ENTRIES_AT_ONCE || entry.problem) await this.flush();
  }

  async flush(): Promise<void> {
    await pMap(this.#entries.splice(0), (entry) => inspectArchive(this.#store, entry, this.#limits), {
      concurrency: 8,
    });
  }
}
