/**
 * Alerts when an archive has a far larger share of error lines than any archive of its host and stream in the last
 * week.
 */

import { DAY_MS } from "../../../base/units.ts";
import { parseArchiveKey } from "../../../storage/archive/keys.ts";
import { resultOrError } from "../../../storage/catalog/archive.ts";
import { type CatalogEntry, readEntry } from "../../../storage/catalog/entry.ts";
import type { Store } from "../../../storage/store/store.ts";
import type { Note } from "../inbox.ts";
import type { Thresholds } from "../thresholds.ts";

const LOOK_BACK_MS = 8 * DAY_MS;
const FEWEST_COMPARED = 5;
const MOST_COMPARED = 200;
/** A shorter archive counts as having this many lines, so that one error in three lines is not a 33% share. */
const FEWEST_LINES = 1000;

const shareOf = ({ errorLines, lines }: CatalogEntry): number => errorLines / Math.max(lines, FEWEST_LINES);

/**
 * The entry of the previous archive in the chain. The host writes the link, so a link to another stream or host is
 * ignored.
 */
export async function previousEntry(store: Store, { key, manifest }: CatalogEntry): Promise<CatalogEntry | undefined> {
  const previous = manifest?.chain.previous?.key ?? "";
  return isSameLog(key, previous) ? (await resultOrError(readEntry(store, previous)))[0] : undefined;
}

export function isSameLog(key: string, otherKey: string): boolean {
  const one = parseArchiveKey(key);
  const other = parseArchiveKey(otherKey);
  return one !== undefined && one.stream === other?.stream && one.host === other.host;
}

/**
 * Returns the highest share of error lines in earlier archives, if the entry's share is over `factor` times that. Most
 * calls stop at the first earlier archive with a similar share.
 */
async function shareExceeded(
  store: Store,
  entry: CatalogEntry,
  previous: CatalogEntry | undefined,
  factor: number,
): Promise<number | undefined> {
  let highest = 0;
  let compared = 0;
  for (let earlier = previous; earlier; earlier = await previousEntry(store, earlier)) {
    const isOld = Date.parse(entry.to) - Date.parse(earlier.to) > LOOK_BACK_MS;
    if (compared >= MOST_COMPARED || (isOld && compared >= FEWEST_COMPARED)) break;
    highest = Math.max(highest, shareOf(earlier));
    if (highest * factor > shareOf(entry)) return undefined;
    compared += 1;
  }
  return compared >= FEWEST_COMPARED ? highest : undefined;
}

/** Returns a note when a jump in errors begins or may have ended. Imported and re-indexed history gives no note. */
export async function errorNote(
  store: Store,
  entry: CatalogEntry,
  previous: CatalogEntry | undefined,
  limits: Thresholds,
): Promise<Note | undefined> {
  const { key, manifest, errorLines, lines } = entry;
  if (!manifest?.chain.previous || entry.problem || entry.notDecrypted) return undefined;
  const sealedMs = Date.parse(manifest.sealedAt);
  const nowMs = Date.now();
  if (sealedMs - Date.parse(manifest.lastWrite) > DAY_MS || nowMs - sealedMs > 3 * DAY_MS) return undefined;
  const parts = parseArchiveKey(key);
  const frame = { scope: `errors/${parts?.stream}/${parts?.host}`, order: sealedMs + manifest.chain.sequence };

  const isMany = errorLines >= limits.error_min;
  const usual = isMany ? await shareExceeded(store, entry, previous, limits.error_factor) : undefined;
  if (usual !== undefined) {
    const { host, stream } = manifest;
    const detail = `${stream} has ${errorLines} error lines in ${lines}, up to ${entry.to}; the usual share is at most ${(usual * 100).toFixed(2)}%`;
    const lapsesMs = nowMs + LOOK_BACK_MS;
    return { ...frame, conditions: [{ rule: "error-jump", subject: stream, host, stream, detail, lapsesMs }] };
  }
  // If the previous archive is not indexed yet, assume that it may have raised the alert.
  const mayHaveJumped = !previous || previous.errorLines >= limits.error_min;
  const hasFallen = !isMany || (previous !== undefined && shareOf(entry) * 2 < shareOf(previous));
  return mayHaveJumped && hasFallen ? { ...frame, conditions: [] } : undefined;
}
