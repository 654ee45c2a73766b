/**
 * A mark, `LINE:HASH`, stands for all the lines of a generation before LINE. A host that was rolled back or cloned
 * numbers different lines alike, but gives them different marks. docs/internals/format-live.md is the specification.
 */

import { sha256 } from "../../base/sha256.ts";
import type { LiveCover, MarkedLines } from "./format.ts";

/**
 * How many marks an archive's manifest lists. The marks link the archive to the last live pieces of its log, even
 * before those pieces have reached the store.
 */
export const MARKS_IN_COVER = 8;

export const lineOfMark = (mark: string): number => Number.parseInt(mark, 10);
export const firstMarkOf = (marks: string): string => marks.split(" ", 1).join();
export const lastMarkOf = (marks: string): string => marks.slice(marks.lastIndexOf(" ") + 1);

/**
 * The mark that a proof belongs to. A mark is the hash of its proof, and only the host that made the mark knows the
 * proof until that host publishes it.
 */
export const markOfProof = (proof: string): string => `${lineOfMark(proof)}:${sha256(proof).slice(0, 16)}`;

/** Lines of one host that an archive holds, or that a follower (such as `tail`) has read. */
export interface Covered extends MarkedLines {
  readonly host: string;
  /**
   * Set if the archive comes from a host with another name, which claims to have had this one. Anyone could claim that,
   * so the lines count as covered only where the marks confirm it.
   */
  readonly isOfFormerName?: boolean | undefined;
  /** Set if these lines, when they have no marks, stand for all lines with the same numbers, on any branch. */
  readonly isOnEveryBranch?: boolean | undefined;
  readonly endsGeneration?: true | undefined;
}

/** The lines that an archive of `host` holds, under each name that they were shipped under. */
export function coveredBy(host: string, cover: LiveCover): Covered[] {
  const { generation, fromLine, toLine, marks, endsGeneration, formerHosts = [] } = cover;
  const former = formerHosts.map(({ host: name, proof }) => ({
    host: name,
    generation,
    fromLine,
    toLine: Math.min(toLine, lineOfMark(proof)),
    marks: markOfProof(proof),
    isOfFormerName: true,
  }));
  const own = { host, generation, fromLine, toLine, marks, endsGeneration };
  return [own, ...former.filter((lines) => lines.fromLine < lines.toLine)];
}
