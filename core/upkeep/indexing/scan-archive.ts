import type { AgeIdentity } from "../../base/age/keys.ts";
import { DamagedError } from "../../base/errors.ts";
import { chunkSource } from "../../base/fs/byte-source.ts";
import { manifestTime } from "../../base/manifest-time.ts";
import { blockHashes } from "../../lines/words/block-words.ts";
import type { DistinctWords } from "../../lines/words/distinct-words.ts";
import { ForeignError } from "../../storage/archive/decode.ts";
import type { Header } from "../../storage/archive/format.ts";
import { parseArchiveKey } from "../../storage/archive/keys.ts";
import { readAndCheck, readHeader } from "../../storage/archive/read.ts";
import { timeOfKey } from "../../storage/catalog/archive.ts";
import type { TimeCorrection } from "../../storage/catalog/corrections.ts";
import type { IndexerFindings } from "../../storage/catalog/entry.ts";
import { undatedStartMs, undecryptedStartMs } from "../../storage/catalog/undated.ts";
import { AssemblyFinder, READER_VERSION } from "../../storage/index/assembly.ts";
import { type BuiltIndex, IndexBuilder } from "../../storage/index/build.ts";
import { INDEX_VERSION } from "../../storage/index/head.ts";
import { LineStats } from "../../storage/index/line-stats.ts";
import type { ObjectInfo, Store } from "../../storage/store/store.ts";

/** The result of reading an archive once. For a damaged archive, it covers only the blocks before the damage. */
interface Scan {
  header?: Header;
  lineStats?: LineStats;
  assembly?: AssemblyFinder;
  index?: BuiltIndex;
  /** For an undated archive, its likely start, if that is known. */
  undatedStartMs?: number | undefined;
  problem?: IndexerFindings["problem"];
}

export interface ArchiveScanOptions {
  readonly identities?: readonly AgeIdentity[] | undefined;
  /** Collects the archive's distinct words, for `wordHashes`. */
  readonly words?: DistinctWords | undefined;
  readonly correction?: TimeCorrection | undefined;
}

async function readAllBlocks(
  store: Store,
  key: string,
  { words, correction, identities }: ArchiveScanOptions,
): Promise<Scan> {
  const scan: Scan = {};
  const chunks = store.read(key);
  try {
    if (!parseArchiveKey(key)) throw new ForeignError("its key is not that of an archive");
    const source = chunkSource(chunks);
    scan.header = await readHeader(source, key);
    await readAndCheck(source, scan.header, identities, async (header, blocks) => {
      scan.lineStats = new LineStats(header.manifest, correction);
      scan.assembly = new AssemblyFinder();
      const builder = new IndexBuilder(header);
      for await (const { block, content } of blocks) {
        for (const joined of scan.assembly.add(block, content)) {
          const { high, low } = blockHashes(joined);
          builder.addWords(high);
          words?.add(low);
        }
        const hashes = blockHashes(content);
        scan.lineStats.add(block, content);
        builder.add(block, content, hashes.high);
        words?.add(hashes.low);
      }
      scan.index = builder.finish(scan.lineStats.groups());
    });
    const learnt = scan.lineStats?.learnt;
    if (!learnt) scan.undatedStartMs = await undecryptedStartMs(store, scan.header);
    else if (!learnt.dated) scan.undatedStartMs = await undatedStartMs(store, scan.header.manifest, learnt);
  } catch (error) {
    if (!(error instanceof DamagedError)) throw error;
    delete scan.index;
    scan.problem = { kind: error instanceof ForeignError ? "foreign" : "damaged", reason: error.message };
  } finally {
    await chunks.return(undefined);
  }
  return scan;
}

function findingsOf({ key, sizeBytes, modifiedMs }: ObjectInfo, scan: Scan): IndexerFindings {
  const { header, lineStats, index, problem } = scan;
  const { dated, openOrders = [] } = lineStats?.learnt ?? {};
  const groups = lineStats?.groups() ?? [];
  const times = groups.flatMap(({ fromMs, toMs }) => [fromMs, toMs]);
  if (problem || times.length === 0)
    times.push(header ? Date.parse(header.manifest.lastWrite) : (timeOfKey(key) ?? modifiedMs));
  return {
    key,
    manifest: header?.manifest,
    headerSha256: header?.headerSha256,
    headerBytes: header?.headerBytes,
    storedBytes: sizeBytes,
    lines: groups.reduce((sum, { lines }) => sum + lines, 0),
    errorLines: (lineStats?.levels.error ?? 0) + (lineStats?.levels.fatal ?? 0),
    levels: lineStats?.levels,
    from: manifestTime(scan.undatedStartMs ?? Math.min(...times)),
    to: manifestTime(Math.max(...times)),
    timeSource: dated ? "stamps" : "last-write",
    stampFormat: dated?.recipe.formats[0]?.name,
    stamps: dated?.recipe,
    possibleTimeFormats: openOrders.length > 0 ? openOrders.map(({ timeFormat }) => timeFormat) : undefined,
    readerVersion: lineStats && READER_VERSION,
    assembly: scan.assembly?.assembly,
    notUtf8: scan.assembly?.isUtf8 === false ? true : undefined,
    utf16: lineStats?.hasUtf16 || undefined,
    notDecrypted: header && !lineStats && !problem ? true : undefined,
    indexBytes: index?.bytes.length ?? 0,
    indexHeadBytes: index?.headBytes ?? 0,
    indexVersion: index && INDEX_VERSION,
    problem,
  };
}

export interface ScannedArchive {
  readonly findings: IndexerFindings;
  readonly header: Header | undefined;
  readonly index?: Buffer | undefined;
  /** The sorted low halves of the hashes of the archive's words, if asked for. Undefined if they would be incomplete. */
  readonly wordHashes?: Uint32Array | undefined;
}

/** Reads an archive once, from end to end. Damage is recorded in `findings.problem`; a failure of the store is thrown. */
export async function scanArchive(
  store: Store,
  object: ObjectInfo,
  options: ArchiveScanOptions = {},
): Promise<ScannedArchive> {
  const scan = await readAllBlocks(store, object.key, options);
  return {
    findings: { ...findingsOf(object, scan), correction: options.correction },
    header: scan.header,
    index: scan.index?.bytes,
    wordHashes: scan.index?.listsAllWords ? options.words?.sorted() : undefined,
  };
}
