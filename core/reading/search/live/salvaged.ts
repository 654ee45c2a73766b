/**
 * Upkeep turns the live lines of a host that seems dead into "salvaged" archives. If the host comes back and rotates,
 * it archives the same lines again. Both archives are kept, so readers leave the repeated lines out of the salvaged
 * archive.
 */
import type { AgeIdentity } from "../../../base/age/keys.ts";
import type { LineRange } from "../../../storage/archive/format.ts";
import type { Covered } from "../../../storage/archive/live-marks.ts";
import {
  type Archive,
  headerOf,
  type OpenedArchive,
  openBlocks,
  resultOrError,
} from "../../../storage/catalog/archive.ts";
import { salvagedLinesOf } from "../../../storage/catalog/live-covers.ts";
import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import { timeSpanOf } from "../../../storage/catalog/time-span.ts";
import { sharesNumbers } from "../../../storage/live-objects/lineage.ts";
import type { LineagesOf } from "../../../storage/live-objects/lineages.ts";
import type { StoredPiece } from "../../../storage/live-objects/objects.ts";
import { STALE_AFTER_MS } from "../../../storage/live-objects/stale.ts";
import type { ObjectInfo, Store } from "../../../storage/store/store.ts";
import { fileOfRun } from "./as-archives.ts";

/**
 * True for a recent salvaged archive. The host may have just archived the same lines, in an archive that is not indexed
 * yet and so has no cover record.
 */
export function mayBeCoveredSoon([{ manifest }]: ArchivedFile): boolean {
  return !!manifest && !!salvagedLinesOf(manifest) && Date.now() - Date.parse(manifest.sealedAt) < STALE_AFTER_MS;
}

function asPiece(
  archive: Archive,
  stored: ObjectInfo,
  { header, readStored }: OpenedArchive,
  lines: LineRange,
): StoredPiece {
  const { host, stream, source, labels, timeZone, timeFormat, lastWrite, sealedAt } = header.manifest;
  const { fromMs, toMs } = timeSpanOf(archive);
  const times = { fromMs, toMs, sentMs: Date.parse(sealedAt) };
  return {
    ...lines,
    ...times,
    stream,
    source,
    labels,
    timeZone,
    timeFormat,
    writtenMs: Date.parse(lastWrite),
    isDated: true,
    blocks: [...header.blocks],
    object: { listed: { ...stored, ...times, host }, host, pieces: [], abandoned: [], readStored },
  };
}

/**
 * Removes from a salvaged archive the lines that the host's own archives hold too. Any other file is returned
 * unchanged. `selectedOf` gives the live lines of a generation in the hosts' archives that the reader has selected.
 */
export async function withoutResealedLines(
  store: Store,
  file: ArchivedFile,
  lineagesOf: LineagesOf,
  selectedOf: (generation: string) => readonly Covered[],
  identities: readonly AgeIdentity[],
): Promise<ArchivedFile[]> {
  const [archive] = file;
  const { host, manifest, object } = archive;
  const lines = manifest && salvagedLinesOf(manifest);
  if (!lines || !object) return [file];
  const lineages = lineagesOf(host);
  const records = (await lineages.coverRecords()).get(lines.generation) ?? [];
  const covers = [
    ...selectedOf(lines.generation).filter((cover) => cover.host === host && sharesNumbers(cover, lines)),
    ...(await lineages.readCovers(records.filter((each) => each.maker !== "upkeep" && sharesNumbers(each, lines)))),
  ];
  if (covers.length === 0) return [file];
  // If the header cannot be read or decrypted, the file is passed on, and the error is reported when it is read.
  const [header] = await resultOrError(headerOf(store, archive));
  if (!header) return [file];
  const own = { ...lines, marks: header.live?.marks };
  const left = (await lineages.of(lines.generation, [own], covers)).subtract(own, covers);
  if (left.length === 0) return [];
  if (left[0]?.fromLine === lines.fromLine && left[0].toLine === lines.toLine) return [file];
  const [opened] = await resultOrError(openBlocks(store, archive, header, identities));
  if (!opened) return [file];
  const piece = asPiece(archive, object, opened, lines);
  return Promise.all(left.map((range) => fileOfRun([{ ...range, piece }])));
}
