import type { Manifest } from "../archive/format.ts";
import type { Entry } from "../catalog/entry.ts";

/** Older times are what an unset clock, a zip file or a number misread as an epoch gives. */
const EARLIEST_BELIEVED_MS = Date.UTC(1990, 0);

/** The moments from which an archive's age is counted. Infinity when no clock can be believed. */
export interface Birth {
  readonly forMovesMs: number;
  /** Never earlier than `forMovesMs`. */
  readonly forExpiryMs: number;
}

/**
 * Moves go by the newest line, so imported history goes cold at once. Expiry cannot be undone, so it goes by the later
 * of that and the last write, and then allows for a host whose clock was behind the store's.
 */
export function birthOf(entry: Pick<Entry, "to" | "indexedAt">, manifest: Manifest, storedMs: number): Birth {
  const believed = (ms: number): number => (ms >= EARLIEST_BELIEVED_MS ? ms : Infinity);
  const arrivedMs = Math.min(believed(storedMs), believed(Date.parse(entry.indexedAt)));
  const [stampMs, writtenMs] = [believed(Date.parse(entry.to)), believed(Date.parse(manifest.lastWrite))];
  // No line was written after its archive arrived, whatever its stamp says.
  const newestLineMs = Math.min(Number.isFinite(stampMs) ? stampMs : writtenMs, arrivedMs);
  const behindMs = Math.max(arrivedMs - Date.parse(manifest.sealedAt), 0);
  const correctedMs = Math.min(Math.max(newestLineMs, writtenMs) + behindMs, arrivedMs);
  // A last write after the arrival stands all the same: it may be the store's clock that was wrong.
  return { forMovesMs: newestLineMs, forExpiryMs: Math.max(correctedMs, Number.isFinite(writtenMs) ? writtenMs : 0) };
}
