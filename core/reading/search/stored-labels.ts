import type { Labels } from "../../base/labels.ts";
import { type Filter, selectArchives } from "../../storage/catalog/select.ts";
import { type Stores, storesOf } from "../../storage/store/several.ts";
import { liveOverview } from "./live/overview.ts";

/** The different sets of labels in a selection, for suggestions. Logs without labels give an empty set. */
export async function storedLabels(stores: Stores, selection: Filter): Promise<Labels[]> {
  const filter = { ...selection, labels: {} };
  const sets = new Map((await liveOverview(stores, filter)).labels.map((labels) => [JSON.stringify(labels), labels]));
  for (const store of storesOf(stores)) {
    for await (const { manifest } of selectArchives(store, filter)) {
      const labels = manifest?.labels ?? {};
      sets.set(JSON.stringify(labels), labels);
    }
  }
  return [...sets.values()];
}
