import { crc32 } from "node:zlib";
import { DamagedError } from "../../base/errors.ts";
import { fetchRange } from "../../storage/archive/read.ts";
import { type Archive, resultOrError } from "../../storage/catalog/archive.ts";
import type { CatalogEntry } from "../../storage/catalog/entry.ts";
import { indexKey } from "../../storage/catalog/keys.ts";
import { recordedSpanKeys } from "../../storage/catalog/spans.ts";
import { readIndexHead } from "../../storage/index/head.ts";
import type { Store } from "../../storage/store/store.ts";
import { finding, type VerifyFinding } from "./finding.ts";

async function assertIndexIntact(
  store: Store,
  { key, indexBytes, headerSha256 = "" }: CatalogEntry,
  isRead: boolean,
): Promise<void> {
  const object = await store.head(indexKey(key));
  if (object?.sizeBytes !== indexBytes) throw new DamagedError(object ? "it has changed in size" : "it is missing");
  if (!isRead) return;
  const bytes = await fetchRange(store, object.key, 0, indexBytes);
  for (const bucket of readIndexHead(bytes, headerSha256).buckets) {
    if (crc32(bytes.subarray(bucket.start, bucket.end)) === bucket.crc32) continue;
    throw new DamagedError("one of its buckets does not match its checksum");
  }
}

/** The first release, whose entries have no `levels`, wrote no marker for an undated archive. */
function requiredMarkers(entry: CatalogEntry): string[] {
  return entry.timeSource === "last-write" && !entry.levels ? [] : recordedSpanKeys(entry);
}

/** Checks that an archive's span markers exist, and that its index has the right size. With `isRead`, also checks the index's checksums. */
export async function indexFinding(
  store: Store,
  archive: Archive,
  isRead: boolean,
): Promise<VerifyFinding | undefined> {
  if (archive.state !== "indexed" || archive.entry.indexBytes === 0) return undefined;
  for (const marker of requiredMarkers(archive.entry)) {
    if (await store.head(marker)) continue;
    return finding("bad-index", archive, `its marker ${marker} is missing, so a search by time may miss its lines`);
  }
  const [, error] = await resultOrError(assertIndexIntact(store, archive.entry, isRead));
  if (!error) return undefined;
  const kind = error instanceof DamagedError ? "bad-index" : "unreadable";
  return finding(kind, archive, `its index cannot be used: ${error.message}`, error.advice);
}
