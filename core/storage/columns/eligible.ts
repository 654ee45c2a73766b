import type { Archive } from "../catalog/archive.ts";
import type { CatalogEntry } from "../catalog/entry.ts";

/**
 * The entry of an archive that may have columns, or else undefined. An encrypted archive has none, because columns
 * would reveal its values. Nor does one part of a larger file have any, if the file's lines must be joined across its
 * parts.
 */
export function entryForColumns(archive: Archive): CatalogEntry | undefined {
  if (archive.state !== "indexed") return undefined;
  const { entry, manifest, object } = archive;
  if (!manifest || manifest.encrypted || object.sizeBytes !== entry.storedBytes) return undefined;
  const isWholeFile = manifest.part === 1 && manifest.lastPart;
  return isWholeFile || entry.assembly === undefined || entry.assembly === "headers" ? entry : undefined;
}
