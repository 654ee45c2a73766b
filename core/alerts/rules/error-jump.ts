/** An archive with a far larger share of error lines than any that its host sealed for the stream in the last week. */
import { parseArchiveKey } from "../../archive/keys.ts";
import { attempt } from "../../catalog/archive.ts";
import { type Entry, readEntry } from "../../catalog/entry.ts";
import type { Store } from "../../store/store.ts";
import { DAY_MS } from "../../units.ts";
import type { Note } from "../inbox.ts";
import type { Thresholds } from "../thresholds.ts";

const LOOK_BACK_MS = 8 * DAY_MS;
const FEWEST_COMPARED = 5;
const MOST_COMPARED = 200;
/** A short archive counts as this long, so that one error in three lines is not a third. */
const FEWEST_LINES = 1000;

const shareOf = ({ errorLines, lines }: Entry): number => errorLines / Math.max(lines, FEWEST_LINES);

/** The entry of the archive before this one. A host chooses the link, so it is followed only within its own stream. */
export async function previousEntry(store: Store, { key, manifest }: Entry): Promise<Entry | undefined> {
  const previous = manifest?.chain.previous?.key ?? "";
  return isSameLog(key, previous) ? (await attempt(readEntry(store, previous)))[0] : undefined;
}

export function isSameLog(key: string, otherKey: string): boolean {
  const [one, other] = [parseArchiveKey(key), parseArchiveKey(otherKey)];
  return one !== undefined && one.stream === other?.stream && one.host === other.host;
}

/** The highest usual share, if the entry's is far above it. Most calls end at the first archive that is comparable. */
async function shareExceeded(store: Store, entry: Entry, factor: number): Promise<number | undefined> {
  let [highest, compared] = [0, 0];
  for (let earlier = await previousEntry(store, entry); earlier; earlier = await previousEntry(store, earlier)) {
    const isOld = Date.parse(entry.to) - Date.parse(earlier.to) > LOOK_BACK_MS;
    if (compared >= MOST_COMPARED || (isOld && compared >= FEWEST_COMPARED)) break;
    highest = Math.max(highest, shareOf(earlier));
    if (highest * factor > shareOf(entry)) return undefined;
    compared += 1;
  }
  return compared >= FEWEST_COMPARED ? highest : undefined;
}

/** A note when a jump begins or may have ended. History that is imported or indexed anew gives none. */
export async function errorNote(
  store: Store,
  entry: Entry,
  previous: Entry | undefined,
  limits: Thresholds,
): Promise<Note | undefined> {
  const { key, manifest, errorLines, lines } = entry;
  if (!manifest?.chain.previous || entry.problem) return undefined;
  const [sealedMs, nowMs] = [Date.parse(manifest.sealedAt), Date.now()];
  if (sealedMs - Date.parse(manifest.lastWrite) > DAY_MS || nowMs - sealedMs > 3 * DAY_MS) return undefined;
  const parts = parseArchiveKey(key);
  const frame = { scope: `errors/${parts?.stream}/${parts?.host}`, order: sealedMs + manifest.chain.sequence };

  const isMany = errorLines >= limits.error_min;
  const usual = isMany ? await shareExceeded(store, entry, limits.error_factor) : undefined;
  if (usual !== undefined) {
    const { host, stream } = manifest;
    const detail = `${stream} has ${errorLines} error lines in ${lines}, up to ${entry.to}; the usual share is at most ${(usual * 100).toFixed(2)}%`;
    const lapsesMs = nowMs + LOOK_BACK_MS;
    return { ...frame, conditions: [{ rule: "error-jump", subject: stream, host, stream, detail, lapsesMs }] };
  }
  // An archive that is indexed before its predecessor cannot tell whether that was a jump.
  const mayHaveJumped = !previous || previous.errorLines >= limits.error_min;
  const hasFallen = !isMany || (previous !== undefined && shareOf(entry) * 2 < shareOf(previous));
  return mayHaveJumped && hasFallen ? { ...frame, conditions: [] } : undefined;
}
