import type { Manifest } from "../../storage/archive/format.ts";
import type { CatalogEntry } from "../../storage/catalog/entry.ts";
import { EARLIEST_PLAUSIBLE_MS } from "../../storage/catalog/time-span.ts";

/** The times from which an archive's age is counted. Infinity when none of its times is plausible. */
export interface AgeStart {
  readonly forMovesMs: number;
  /** Never earlier than `forMovesMs`. */
  readonly forExpiryMs: number;
}

/**
 * Moves count from the newest line, so imported history goes cold at once. Expiry cannot be undone, so it counts from
 * the later of the newest line and the last write, plus the time between sealing and arrival. That way a host whose
 * clock is behind cannot make an archive expire early.
 */
function ageStartBy(entry: Pick<CatalogEntry, "to" | "indexedAt">, manifest: Manifest, storedMs: number): AgeStart {
  const ifPlausible = (ms: number): number => (ms >= EARLIEST_PLAUSIBLE_MS ? ms : Infinity);
  const arrivedMs = Math.min(ifPlausible(storedMs), ifPlausible(Date.parse(entry.indexedAt)));
  const stampMs = ifPlausible(Date.parse(entry.to));
  const writtenMs = ifPlausible(Date.parse(manifest.lastWrite));
  // No line was written after its archive arrived, whatever its stamp says.
  const newestLineMs = Math.min(Number.isFinite(stampMs) ? stampMs : writtenMs, arrivedMs);
  const behindMs = Math.max(arrivedMs - Date.parse(manifest.sealedAt), 0);
  const correctedMs = Math.min(Math.max(newestLineMs, writtenMs) + behindMs, arrivedMs);
  // A last write later than the arrival still counts, because the store's clock may have been the wrong one.
  return { forMovesMs: newestLineMs, forExpiryMs: Math.max(correctedMs, Number.isFinite(writtenMs) ? writtenMs : 0) };
}

/** For an archive that was dated again, the latest start that any of its times gives, so that nothing happens earlier. */
export function ageStartOf(
  entry: Pick<CatalogEntry, "to" | "indexedAt" | "formerTimes">,
  manifest: Manifest,
  storedMs: number,
): AgeStart {
  const starts = [entry, ...(entry.formerTimes ?? [])].map(({ to }) =>
    ageStartBy({ ...entry, to }, manifest, storedMs),
  );
  return {
    forMovesMs: Math.max(...starts.map(({ forMovesMs }) => forMovesMs)),
    forExpiryMs: Math.max(...starts.map(({ forExpiryMs }) => forExpiryMs)),
  };
}
