/** Finds out how the lines of an archive get their times. `datingOf` and then `lineTimesOf` give each line's time. */
import { pMapIterable } from "p-map";
import { DamagedError } from "../../base/errors.ts";
import type { StampRecipe } from "../../lines/timestamps/recipe.ts";
import { type LineTimeReader, recipeReaders } from "../../lines/timestamps/stamps.ts";
import type { ArchiveBlock, Header } from "../../storage/archive/format.ts";
import { inflateBlock } from "../../storage/archive/inflate.ts";
import { type Archive, entryOf, type OpenedArchive } from "../../storage/catalog/archive.ts";
import { readSpan, type TimeSpan, undatedSpan } from "../../storage/catalog/time-span.ts";
import { undatedStartMs } from "../../storage/catalog/undated.ts";
import { LineStats } from "../../storage/index/line-stats.ts";
import type { Store } from "../../storage/store/store.ts";

const BLOCKS_AT_ONCE = 4;

/** The arguments of `recipeReaders`. They are plain data, so a worker thread can make the same readers. */
export type StampSource = readonly [recipe: StampRecipe, lastWrite: string];

export interface Dating {
  /** Gives the reader for the block at a content offset. Undefined for an undated archive. */
  readonly readerAt: ((offset: number) => LineTimeReader) | undefined;
  /** What `readerAt` was made from. */
  readonly stampSource?: StampSource | undefined;
  /** The time of the lines before the first stamp, where no index gives it. In an undated archive, the last write. */
  readonly earlyMs: number;
  /** What reading the whole archive has shown of its times. Undefined if it was not read, or is damaged. */
  readonly learntSpan?: TimeSpan | undefined;
  readonly isUtf16: boolean;
}

/** The dating that the catalog entry records. Undefined for a format that only a later release knows. */
function recordedDating(archive: Archive, { manifest }: Header): Dating | undefined {
  const entry = entryOf(archive);
  if (!entry) return undefined;
  const shared = { earlyMs: Date.parse(manifest.lastWrite), isUtf16: entry.utf16 === true };
  if (entry.stampFormat === undefined) return { ...shared, readerAt: undefined };
  // An entry with no recipe is from the first release, which used a single built-in stamp format for the whole archive.
  const formats = [{ name: entry.stampFormat, fromOffset: 0 }];
  const recipe: StampRecipe = entry.stamps ?? { ...manifest, formats, strays: [] };
  const readerAt = recipeReaders(recipe, manifest.lastWrite);
  return readerAt && { ...shared, readerAt, stampSource: [recipe, manifest.lastWrite] };
}

/** Reads a whole archive as the indexer would, because any block may add a format or settle the order of dates. */
async function learnDating(store: Store, archive: Archive, { header, readStored }: OpenedArchive): Promise<Dating> {
  const { manifest, blocks } = header;
  let isDamaged = false;
  const fetchContent = async (block: ArchiveBlock): Promise<[ArchiveBlock, Buffer]> => {
    const stored = readStored(block.storedOffset, block.storedOffset + block.storedBytes);
    const content = await stored
      .then((bytes) => inflateBlock(block, bytes))
      .catch((error: unknown) => {
        // The search itself reads this block again, and reports the damage then.
        if (!(error instanceof DamagedError)) throw error;
        isDamaged = true;
        return Buffer.alloc(0);
      });
    return [block, content];
  };
  // Only a file's last part ends at its last write, but each piece of live lines has a last write of its own.
  const lastPart = manifest.lastPart || archive.state === "live";
  const stats = new LineStats({ ...manifest, lastPart }, entryOf(archive)?.correction);
  for await (const [block, content] of pMapIterable(blocks, fetchContent, { concurrency: BLOCKS_AT_ONCE })) {
    stats.add(block, content);
  }
  const { learnt, hasUtf16: isUtf16 } = stats;
  if (!learnt.dated) {
    const startMs = archive.state === "live" ? archive.fromMs : await undatedStartMs(store, manifest, learnt);
    const earlyMs = Date.parse(manifest.lastWrite);
    const learntSpan = isDamaged ? undefined : undatedSpan(startMs, earlyMs, manifest);
    return { readerAt: undefined, earlyMs, learntSpan, isUtf16 };
  }
  const stampSource = [learnt.dated.recipe, manifest.lastWrite] as const;
  const times = stats.groups().flatMap(({ fromMs, toMs }) => [fromMs, toMs]);
  const learntSpan = isDamaged ? undefined : readSpan(Math.min(...times), Math.max(...times));
  return { readerAt: recipeReaders(...stampSource), stampSource, earlyMs: learnt.dated.firstMs, learntSpan, isUtf16 };
}

/** Makes no request when the archive has a usable index. Otherwise it reads the whole archive. */
export async function datingOf(
  store: Store,
  archive: Archive,
  opened: OpenedArchive,
  hasIndex: boolean,
): Promise<Dating> {
  return (hasIndex ? recordedDating(archive, opened.header) : undefined) ?? learnDating(store, archive, opened);
}
