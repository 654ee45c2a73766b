/**
 * Finds where two branches of a generation (see lineage.ts) really begin to differ. Branches often start with the same
 * lines: those that were in the log, and not yet shipped, when a snapshot was taken or a ledger was backed up. No mark
 * lies where those lines end, so the lines themselves are compared.
 */

import { chunkSource, take } from "../../base/fs/byte-source.ts";
import { groupBy } from "../../base/group-by.ts";
import { countNewlines } from "../../base/lines.ts";
import { resultOrError } from "../catalog/archive.ts";
import { isEncrypted } from "./format.ts";
import type { Lineage } from "./lineage.ts";
import type { StoredPiece } from "./objects.ts";
import { contentOf, runsOf, type SpanRun, uncoveredSpans } from "./spans.ts";

const COMPARED_AT_ONCE = 1 << 16;

async function countEqualLines(a: SpanRun, b: SpanRun): Promise<number> {
  const first = chunkSource(contentOf(a));
  const second = chunkSource(contentOf(b));
  for (let lines = 0; ; ) {
    const own = await take(first, COMPARED_AT_ONCE);
    const other = await take(second, COMPARED_AT_ONCE);
    const differsAt = own.equals(other) ? -1 : own.findIndex((byte, at) => byte !== other[at]);
    lines += countNewlines(differsAt < 0 ? own : own.subarray(0, differsAt));
    if (differsAt >= 0 || own.length < COMPARED_AT_ONCE) return lines;
  }
}

/** The pairs of runs that start at one fork, on different branches. */
function siblingRuns(lineage: Lineage, pieces: readonly StoredPiece[]): [SpanRun, SpanRun][] {
  const atForks = runsOf(uncoveredSpans(pieces, [], lineage)).filter(
    ([{ branch, fromLine }]) => branch?.parent && branch.fromLine === fromLine,
  );
  return [...groupBy(atForks, ([{ branch }]) => branch?.parent).values()].flatMap((runs) =>
    runs.flatMap((run, at) => runs.slice(at + 1).map((other): [SpanRun, SpanRun] => [run, other])),
  );
}

/** Moves one fork of `lineage` to the first line that differs. False when there is none to move. */
async function moveOneFork(lineage: Lineage, pieces: readonly StoredPiece[], moved: Set<string>): Promise<boolean> {
  for (const runs of siblingRuns(lineage, pieces)) {
    // Lines that cannot be read are reported when they are shown or merged. Until then they count as different.
    const [count = 0] = await resultOrError(countEqualLines(...runs));
    const line = runs[0][0].fromLine + count;
    const [a, b] = runs.map((run) => run.find(({ toLine }) => toLine >= line)?.tip);
    const agreement = `${a?.mark} ${b?.mark} ${line}`;
    if (count === 0 || !a || !b || moved.has(agreement)) continue;
    moved.add(agreement);
    lineage.addAgreement([a, b], line);
    return true;
  }
  return false;
}

/** Tells `lineage` how far its branches have the same lines. Encrypted lines cannot be compared, and stay on both. */
export async function compareBranches(lineage: Lineage, pieces: readonly StoredPiece[]): Promise<void> {
  const plain = pieces.filter((piece) => !isEncrypted(piece));
  const moved = new Set<string>();
  while (await moveOneFork(lineage, plain, moved));
}
