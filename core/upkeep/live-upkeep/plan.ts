/** Decides which of one host's live objects to merge, and which of its live lines to turn into archives. */

import { groupBy } from "../../base/group-by.ts";
import { DAY_MS } from "../../base/units.ts";
import type { LineRange } from "../../storage/archive/format.ts";
import { isEncrypted } from "../../storage/live-objects/format.ts";
import { subtract } from "../../storage/live-objects/lineage.ts";
import type { LiveObject, StoredPiece } from "../../storage/live-objects/objects.ts";
import { type LiveSpan, lastSpanOf, runsOf, type SpanRun } from "../../storage/live-objects/spans.ts";
import { STALE_AFTER_MS } from "../../storage/live-objects/stale.ts";
import { contentBytesOf } from "../../storage/live-objects/write.ts";

/** A host that has sent nothing for this long is taken to be dead. */
export const DEAD_AFTER_MS: number = DAY_MS;
/** No merge is worth its requests below this many objects. */
const MERGE_FROM_OBJECTS = 8;
/** Bounds the content of a merged object and of a salvaged archive, and so the memory that they take. */
const MAX_CONTENT_BYTES = 128 << 20;

/** A piece's marks count this many times their size, which keeps a merged object's table well below its limit. */
const MARKS_WEIGHT = 4;

const sizeOf = ({ pieces }: LiveObject): number =>
  pieces.reduce((sum, piece) => sum + contentBytesOf(piece) + MARKS_WEIGHT * (piece.marks?.length ?? 0), 0);

function inBatches<T>(items: readonly T[], bytesOf: (item: T) => number): [T, ...T[]][] {
  const batches: [T, ...T[]][] = [];
  let bytes = Infinity;
  for (const item of items) {
    bytes += bytesOf(item);
    if (bytes <= MAX_CONTENT_BYTES) {
      batches.at(-1)?.push(item);
    } else {
      batches.push([item]);
      bytes = bytesOf(item);
    }
  }
  return batches;
}

/** Upkeep cannot cut an encrypted piece, so it keeps all of the piece for as long as it needs one of its lines. */
function withWholeEncryptedPieces(spans: readonly LiveSpan[]): LiveSpan[] {
  const kept = new Set<StoredPiece>();
  return spans.flatMap((span) => {
    const { piece } = span;
    if (!isEncrypted(piece)) return span;
    if (kept.has(piece)) return [];
    kept.add(piece);
    return { ...span, fromLine: piece.fromLine, toLine: piece.toLine };
  });
}

/** Upkeep cannot join an encrypted piece to another either, so each is a run of its own. */
function runsToWrite(spans: readonly LiveSpan[]): SpanRun[] {
  const encrypted = withWholeEncryptedPieces(spans.filter(({ piece }) => isEncrypted(piece)));
  return [...runsOf(spans.filter(({ piece }) => !isEncrypted(piece))), ...encrypted.map((span): SpanRun => [span])];
}

interface HostState {
  readonly isHostDead: boolean;
  /** The generations whose last lines the host has archived. */
  readonly endedGenerations: ReadonlySet<string>;
  readonly nowMs: number;
}

/**
 * Chooses the live lines that the host is not expected to archive, so that upkeep must. Each run becomes one archive.
 */
export function planSalvage(
  objects: readonly LiveObject[],
  uncovered: readonly LiveSpan[],
  { isHostDead, endedGenerations, nowMs }: HostState,
): SpanRun[] {
  const abandonedOf = groupBy(
    objects.flatMap((object) => object.abandoned),
    ({ generation }) => generation,
  );
  return runsOf(uncovered)
    .flatMap((run) => {
      const { piece, branch, generation } = lastSpanOf(run);
      // After a rollback, or when a clone is gone, a host still reports under this name, but no host has these lines
      // any more.
      const mayBeLeftBehind = branch?.parent !== undefined || endedGenerations.has(generation);
      const waitMs = mayBeLeftBehind ? DEAD_AFTER_MS : STALE_AFTER_MS;
      if (isHostDead || nowMs - piece.sentMs >= waitMs) return runsToWrite(run);
      return runsToWrite(run.flatMap((span) => subtract(span, subtract(span, abandonedOf.get(generation) ?? []))));
    })
    .flatMap((run) => inBatches(run, ({ piece }) => contentBytesOf(piece)));
}

export interface Rewrite {
  /** The live objects to delete once `runs` are stored in a new object. */
  readonly inputs: readonly LiveObject[];
  /** Empty when archives cover all of the inputs. */
  readonly runs: readonly SpanRun[];
}

/**
 * Chooses the objects to merge: the newest, back to an object that is over twice the size of all later ones together.
 * So each line is rewritten only a few times.
 */
function worthMerging(oldestFirst: readonly LiveObject[]): LiveObject[] {
  const small = oldestFirst.filter((object) => sizeOf(object) < MAX_CONTENT_BYTES / 2);
  if (small.length < MERGE_FROM_OBJECTS) return [];
  let laterBytes = 0;
  const lastKept = small.findLastIndex((object, at) => {
    const isKept = at < MERGE_FROM_OBJECTS - 2 && sizeOf(object) > 2 * laterBytes;
    laterBytes += sizeOf(object);
    return isKept;
  });
  return small.slice(lastKept + 1);
}

/**
 * Drops the lines that archives cover, and merges small objects. `oldestFirst` are the objects of one host, and
 * `uncovered` are their lines that are in no archive.
 */
export function planRewrites(oldestFirst: readonly LiveObject[], uncovered: readonly LiveSpan[]): Rewrite[] {
  const spans = withWholeEncryptedPieces(uncovered);
  const spansOf = groupBy(spans, ({ piece }) => piece.object);
  const linesIn = (ranges: readonly LineRange[]): number =>
    ranges.reduce((sum, { fromLine, toLine }) => sum + toLine - fromLine, 0);
  const needed = oldestFirst.filter((object) => spansOf.has(object));
  const merged = new Set(worthMerging(needed));
  const changed = needed.filter((object) => {
    const own = spansOf.get(object) ?? [];
    // A piece with a fork inside is cut there, so that its marks show the fork after the other branch has gone.
    return merged.has(object) || linesIn(own) < linesIn(object.pieces) || own.length > object.pieces.length;
  });
  const rewrites = inBatches(changed, sizeOf).map((inputs) => {
    const isInput = new Set(inputs);
    return { inputs, runs: runsToWrite(spans.filter(({ piece }) => isInput.has(piece.object))) };
  });
  return [{ inputs: oldestFirst.filter((object) => !spansOf.has(object)), runs: [] }, ...rewrites];
}
