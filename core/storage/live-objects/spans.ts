/** Chooses the lines to read from overlapping pieces, so that each line is read once, and reads those lines. */

import { EncryptedError } from "../../base/errors.ts";
import { groupBy } from "../../base/group-by.ts";
import { haveSameLabels } from "../../base/labels.ts";
import { afterNewlines, countNewlines } from "../../base/lines.ts";
import type { LineRange, MarkedLines } from "../archive/format.ts";
import { inflateBlock, recycle } from "../archive/inflate.ts";
import type { Covered } from "../archive/live-marks.ts";
import { isEncrypted } from "./format.ts";
import { type Branch, type Lineage, type MarkNode, marksUpTo, subtract } from "./lineage.ts";
import type { StoredPiece } from "./objects.ts";
import type { PieceOrigin } from "./write.ts";

/** Some or all of the lines of one piece. */
export interface LiveSpan extends MarkedLines {
  readonly piece: StoredPiece;
  /** The piece's last mark, and the branch that these lines are on. Undefined for a piece without marks. */
  readonly tip?: MarkNode | undefined;
  readonly branch?: Branch | undefined;
}

/** Spans of one branch of a generation, each of which starts where the one before it ends. */
export type SpanRun = readonly [LiveSpan, ...LiveSpan[]];

/** Joins neighbouring spans. A branch's spans must come in order. */
export function runsOf(spans: readonly LiveSpan[]): SpanRun[] {
  const runs: [LiveSpan, ...LiveSpan[]][] = [];
  for (const span of spans) {
    const last = runs.at(-1)?.at(-1);
    const isNext = last?.generation === span.generation && last.branch === span.branch && last.toLine === span.fromLine;
    if (isNext && last.piece.stream === span.piece.stream && haveSameLabels(last.piece.labels, span.piece.labels))
      runs.at(-1)?.push(span);
    else runs.push([span]);
  }
  return runs;
}

/** Cuts a piece at the forks that lie inside it. */
function spansOnBranches(piece: StoredPiece, lineage: Lineage): LiveSpan[] {
  const { generation, marks, fromLine, toLine } = piece;
  const tip = lineage.tipOf(piece);
  if (!tip) return [{ piece, generation, fromLine, toLine }];
  const spans: LiveSpan[] = [];
  let end = toLine;
  for (const branch of lineage.branchesOf(piece).keys()) {
    const start = Math.max(branch.fromLine, fromLine);
    if (start < end) spans.push({ piece, generation, marks, tip, branch, fromLine: start, toLine: end });
    end = Math.min(end, start);
  }
  return spans;
}

function withoutOverlaps(ofBranch: LiveSpan[]): LiveSpan[] {
  let nextLine = 0;
  return ofBranch
    .sort((a, b) => a.fromLine - b.fromLine || b.toLine - a.toLine)
    .flatMap((span) => {
      const fromLine = Math.max(span.fromLine, nextLine);
      nextLine = Math.max(nextLine, span.toLine);
      return fromLine < span.toLine ? { ...span, fromLine } : [];
    });
}

/**
 * The lines of one generation's pieces that `covers` do not provably have, each of them once. Pieces overlap while both
 * a merged object and its inputs exist, and after a host's ledger was restored from a backup.
 */
export function uncoveredSpans(
  pieces: readonly StoredPiece[],
  covers: readonly Covered[],
  lineage: Lineage,
): LiveSpan[] {
  const all = pieces.flatMap((piece) => spansOnBranches(piece, lineage));
  const spans = [...groupBy(all, ({ branch }) => branch).values()].flatMap(withoutOverlaps);
  const marked = spans.filter(({ branch }) => branch);
  const unmarked = spans.filter(({ branch }) => !branch);
  const inMarkedPieces = unmarked.length > 0 ? runsOf(marked).map(linesOfRun) : [];
  return [...unmarked.flatMap((span) => subtract(span, inMarkedPieces)), ...marked].flatMap((span) =>
    lineage.subtract(span, covers),
  );
}

export function linesOfRun(run: SpanRun): LineRange {
  const [{ generation, fromLine }] = run;
  return { generation, fromLine, toLine: lastSpanOf(run).toLine };
}

/** The marks that a piece or an archive with the lines of a run names. */
export function marksOfRun(run: SpanRun, most?: number): string | undefined {
  const { tip, toLine } = lastSpanOf(run);
  return tip && marksUpTo(tip, run[0].fromLine, toLine, most);
}

export const lastSpanOf = (run: SpanRun): LiveSpan => run.at(-1) ?? run[0];

/** Describes a run as one piece. */
export function originOfRun(run: SpanRun): PieceOrigin {
  const { generation, stream, source, labels, timeZone, timeFormat, writtenMs, sentMs } = lastSpanOf(run).piece;
  const [{ fromLine, piece }] = run;
  return {
    generation,
    fromLine,
    stream,
    source,
    labels,
    timeZone,
    timeFormat,
    writtenMs,
    sentMs,
    fromMs: piece.fromMs,
  };
}

/** The bytes of a run's lines. Each buffer is valid only until the next is asked for. */
export async function* contentOf(run: SpanRun): AsyncGenerator<Buffer> {
  for (const { piece, fromLine, toLine } of run) {
    if (isEncrypted(piece)) throw new EncryptedError(false);
    let line = piece.fromLine;
    for (const block of piece.blocks) {
      if (line >= toLine) break;
      const stored = await piece.object.readStored(block.storedOffset, block.storedOffset + block.storedBytes);
      const content = await inflateBlock(block, stored);
      yield content.subarray(afterNewlines(content, fromLine - line), afterNewlines(content, toLine - line));
      line += countNewlines(content);
      recycle(content);
    }
  }
}
