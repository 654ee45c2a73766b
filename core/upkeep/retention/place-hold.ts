import pMap from "p-map";
import { type Archive, entryOf, rollupRowOf } from "../../storage/catalog/archive.ts";
import { readEntry } from "../../storage/catalog/entry.ts";
import { selectArchives } from "../../storage/catalog/select.ts";
import { overlaps } from "../../storage/catalog/time-range.ts";
import { mayOverlap, timeSpanOf } from "../../storage/catalog/time-span.ts";
import type { Store } from "../../storage/store/store.ts";
import { type Hold, heldSpansOf, saveHold } from "./holds.ts";
import { EXPIRE } from "./lifecycle.ts";
import { writeReminder } from "./reminders.ts";
import { setMoveTag, setTag } from "./tags.ts";

export interface PlacedHold {
  readonly hold: Hold;
  /** How many archives the hold matches now. */
  readonly archives: number;
  /** How many of those archives are held only because their lines' times are not known. */
  readonly assumed: number;
  /** How many of those archives were already tagged for expiry. */
  readonly withdrawn: number;
}

/** Saves a hold and takes back its archives' tags at once, as a lifecycle rule may act before retention next runs. */
export async function placeHold(store: Store, wanted: Omit<Hold, "id">): Promise<PlacedHold> {
  const placed = { hold: await saveHold(store, wanted), archives: 0, assumed: 0, withdrawn: 0 };
  const protect = async (archive: Archive): Promise<void> => {
    const { key, object } = archive;
    const entry = entryOf(archive);
    const spans = entry ? heldSpansOf(entry) : [timeSpanOf(archive)];
    if (!object || !spans.some((span) => mayOverlap(wanted, span))) return;
    placed.archives++;
    if (!spans.some(({ fromMs, toMs }) => overlaps(wanted, fromMs, toMs))) placed.assumed++;
    // A roll-up's copy of the entry may be that of an archive that has been replaced since.
    const current = rollupRowOf(archive) ? await readEntry(store, key) : entry;
    const before = await (current ? setMoveTag(store, current, undefined) : setTag(store, key, undefined));
    if (before) await writeReminder(store, key, { holdId: placed.hold.id });
    if (before === EXPIRE) placed.withdrawn++;
  };
  // Archives are selected by name alone, because a selection by time goes by neither former nor all possible times.
  await pMap(selectArchives(store, { streams: wanted.streams, hosts: wanted.hosts }), protect, { concurrency: 32 });
  return placed;
}
