import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import type { ContextLines, Hit } from "../scan/scan-plan.ts";

/** The positions in one rotated file that the chosen matches and their context cover. */
interface CoveredPositions {
  from: number;
  to: number;
}

/**
 * Keeps the first `limit` matches of a merge, and their context. In the order of time, a line of context may come long
 * before or after its match. Hits must number their archives in the order of `files`.
 */
export async function* firstMatches(
  merged: AsyncIterable<Hit[]>,
  files: readonly ArchivedFile[],
  limit: number,
  { before, after }: ContextLines,
): AsyncGenerator<Hit[]> {
  // The parts of a file share their positions, because context runs from one part into the next.
  const ofArchives = files.flatMap(({ length }) =>
    Array<CoveredPositions>(length).fill({ from: Infinity, to: -Infinity }),
  );
  const coveredOf = ({ archiveNumber }: Hit): CoveredPositions => ofArchives[archiveNumber] as CoveredPositions;
  const positionOf = ({ place }: Hit): number => place?.position ?? 0;
  const isCovered = (hit: Hit): boolean =>
    positionOf(hit) >= coveredOf(hit).from && positionOf(hit) <= coveredOf(hit).to;
  const kept: Hit[] = [];
  let left = limit;
  for await (const hits of merged) {
    for (const hit of hits) {
      const covered = coveredOf(hit);
      const position = positionOf(hit);
      if (left > 0) kept.push(hit);
      else if (isCovered(hit)) kept.push({ ...hit, place: { position, isMatch: false } });
      if (left === 0 || !hit.place?.isMatch) continue;
      covered.from = Math.min(covered.from, position - before);
      covered.to = Math.max(covered.to, position + after);
      left--;
    }
  }
  yield kept.filter(isCovered);
}
