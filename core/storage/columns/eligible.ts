import type { Archive } from "../catalog/archive.ts";
import type { CatalogEntry } from "../catalog/entry.ts";

/**
 * The entry of an archive that may have columns, or else undefined. An encrypted archive has none, because they would
 * show its values. Nor has a part of a file whose lines are put together across its parts.
 */
export function entryForColumns(archive: Archive): CatalogEntry | undefined {
  if (archive.state !== "indexed") return undefined;
  const { entry, manifest, object } = archive;
  if (!manifest || manifest.encrypted || object.sizeBytes !== entry.storedBytes) return undefined;
  const isWholeFile = manifest.part === 1 && manifest.lastPart;
  return isWholeFile || entry.assembly === undefined || entry.assembly === "headers" ? entry : undefined;
}
