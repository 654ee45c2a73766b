/** Selects the files of several stores as one list, in which each archive names its store. */

import { compareText } from "../../base/text.ts";
import type { ArchivedFile } from "../../storage/catalog/order.ts";
import type { Filter } from "../../storage/catalog/select.ts";
import { dayOf } from "../../storage/catalog/time-range.ts";
import { timeSpanOf } from "../../storage/catalog/time-span.ts";
import { areSeveral, type Stores } from "../../storage/store/several.ts";
import type { Store } from "../../storage/store/store.ts";
import { selectWithLive } from "./live/select.ts";

type SelectWithLiveOptions = Parameters<typeof selectWithLive>[2];

/** `file` is in `store`, which is one of `stores`. */
export function located(stores: Stores, { location }: Store, file: ArchivedFile): ArchivedFile {
  if (!areSeveral(stores)) return file;
  const [first, ...rest] = file;
  return [{ ...first, location }, ...rest.map((part) => ({ ...part, location }))];
}

/** The order of one store's files: by the day of the last write, and then by the oldest line. */
function compareFiles([a]: ArchivedFile, [b]: ArchivedFile): number {
  const first = timeSpanOf(a);
  const second = timeSpanOf(b);
  const dayA = a.manifest?.lastWrite ?? dayOf(first.toMs);
  const dayB = b.manifest?.lastWrite ?? dayOf(second.toMs);
  return compareText(dayA.slice(0, 10), dayB.slice(0, 10)) || first.fromMs - second.fromMs;
}

async function* interleaved(
  stores: Stores & readonly Store[],
  filter: Filter,
  options: SelectWithLiveOptions,
): AsyncGenerator<ArchivedFile> {
  const selections = stores.map((store) => {
    const onRuledOut = (bytes: number, key: string): void => options?.onRuledOut?.(bytes, key, store.location);
    return { store, files: selectWithLive(store, filter, { ...options, onRuledOut }) };
  });
  const advance = async (at: number): Promise<ArchivedFile | undefined> => {
    const selection = selections[at];
    const step = await selection?.files.next();
    return selection && step?.value ? located(stores, selection.store, step.value) : undefined;
  };
  try {
    const heads = await Promise.all(selections.map((_, at) => advance(at)));
    for (;;) {
      const [first] = heads.filter((head) => head !== undefined).sort(compareFiles);
      if (!first) return;
      yield first;
      const at = heads.indexOf(first);
      heads[at] = await advance(at);
    }
  } finally {
    await Promise.allSettled(selections.map(({ files }) => files.return(undefined)));
  }
}

/** The selection of `selectWithLive` in each store. The files of one store keep their order. */
export function selectAcross(
  stores: Stores,
  filter: Filter,
  options?: SelectWithLiveOptions,
): AsyncGenerator<ArchivedFile> {
  return areSeveral(stores) ? interleaved(stores, filter, options) : selectWithLive(stores, filter, options);
}
