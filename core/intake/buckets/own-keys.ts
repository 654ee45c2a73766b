/** Keeps the archive from being its own source, which would make it grow for ever. */
import { UsageError } from "../../base/errors.ts";
import { type BucketPrefix, formatBucketPrefix } from "../../storage/store/bucket-prefix.ts";

export const FOLDERS = [
  "archives/",
  "catalog/",
  "columns/",
  "index/",
  "live/",
  "notary/",
  "reports/",
  "rollups/",
  "state/",
];

/** The archive's folders that lie within a source. Throws when the source is the archive, or a part of it. */
export function archiveFoldersIn(source: BucketPrefix, archive: BucketPrefix | undefined): string[] {
  if (source.bucket !== archive?.bucket) return [];
  const folders = FOLDERS.map((folder) => archive.prefix + folder);
  if (source.prefix === archive.prefix || folders.some((folder) => source.prefix.startsWith(folder))) {
    throw new UsageError(`${formatBucketPrefix(source)} is the archive itself, or a part of it`, {
      advice: "Name the folder in which the other program keeps its logs.",
    });
  }
  return folders.filter((folder) => folder.startsWith(source.prefix));
}
