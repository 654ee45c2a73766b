/**
 * Only an archive's header says which live lines the archive contains. So a reader fetches the headers of the few
 * archives that may contain the live lines which it has found.
 */
import pMap from "p-map";
import type { Manifest } from "../../../storage/archive/format.ts";
import { type Archive, headerOf, resultOrError } from "../../../storage/catalog/archive.ts";
import { sharesNumbers } from "../../../storage/live-objects/lineage.ts";
import { byGeneration, type LineagesOf } from "../../../storage/live-objects/lineages.ts";
import type { StoredPiece } from "../../../storage/live-objects/objects.ts";
import type { Store } from "../../../storage/store/store.ts";

/** Some compressors round a file's modification time down to the second. */
const TIME_SLACK_MS = 2000;
const LISTINGS_AT_ONCE = 16;

type PiecesOfHost = ReadonlyMap<string, readonly StoredPiece[]>;

const namesOfLog = (host: string, { stream, source }: Pick<Manifest, "stream" | "source">): string[] => [
  JSON.stringify([host, "stream", stream]),
  JSON.stringify([host, "source", source]),
];

/** Gives a test for an archive that was last written, or sealed, after the oldest piece of its log. */
function recencyTest(piecesOfHost: PiecesOfHost): (manifest: Manifest) => boolean {
  const oldest = new Map<string, { writtenMs: number; sentMs: number }>();
  for (const [host, pieces] of piecesOfHost) {
    for (const piece of pieces) {
      for (const name of namesOfLog(host, piece)) {
        const { writtenMs, sentMs } = oldest.get(name) ?? piece;
        oldest.set(name, { writtenMs: Math.min(writtenMs, piece.writtenMs), sentMs: Math.min(sentMs, piece.sentMs) });
      }
    }
  }
  return (manifest) =>
    namesOfLog(manifest.host, manifest).some((name) => {
      const { writtenMs = Infinity, sentMs = Infinity } = oldest.get(name) ?? {};
      return Date.parse(manifest.lastWrite) >= writtenMs - TIME_SLACK_MS || Date.parse(manifest.sealedAt) >= sentMs;
    });
}

/** The last-write times of the archives that hold some of the pieces' lines, according to the cover records. */
async function recordedLastWrites(piecesOfHost: PiecesOfHost, lineagesOf: LineagesOf): Promise<Set<number>> {
  const ofHost = async ([host, pieces]: [string, readonly StoredPiece[]]): Promise<number[]> => {
    const recordsOf = await lineagesOf(host).coverRecords();
    return [...byGeneration(pieces)].flatMap(([generation, own]) =>
      (recordsOf.get(generation) ?? [])
        .filter((record) => own.some((piece) => sharesNumbers(record, piece)))
        .map(({ writtenMs }) => writtenMs),
    );
  };
  return new Set((await pMap(piecesOfHost, ofHost, { concurrency: LISTINGS_AT_ONCE })).flat());
}

/** Gives a function that adds the header to an archive which may contain one of the pieces. */
export function coveringHeaderFetcher(
  store: Store,
  piecesOfHost: PiecesOfHost,
  lineagesOf: LineagesOf,
): (archive: Archive) => Promise<Archive> {
  const isRecent = recencyTest(piecesOfHost);
  let recorded: Promise<Set<number>> | undefined;
  const mayContainPieces = async (manifest: Manifest): Promise<boolean> => {
    if (isRecent(manifest)) return true;
    // Only a cover record ties an archive to its live lines if the host was renamed, the log was moved, or the clock
    // was set back.
    recorded ??= recordedLastWrites(piecesOfHost, lineagesOf);
    return (await recorded).has(Date.parse(manifest.lastWrite));
  };
  return async (archive) => {
    if (!("entry" in archive)) return archive;
    const { manifest, header, object } = archive;
    if (header || !object || !manifest || !(await mayContainPieces(manifest))) return archive;
    // If the header cannot be read, neither can the archive's lines. That is reported later, and the live lines are
    // shown instead.
    const [fetched] = await resultOrError(headerOf(store, archive));
    return { ...archive, header: fetched };
  };
}
