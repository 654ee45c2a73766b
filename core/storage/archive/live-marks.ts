/**
 * A mark, `LINE:HASH`, stands for all the lines of a generation before LINE. A host that was rolled back or cloned
 * numbers different lines alike, but gives them different marks. docs/internals/format-live.md is the specification.
 */

import { sha256 } from "../../base/sha256.ts";
import type { LiveCover, MarkedLines } from "./format.ts";

/** How many marks an archive's manifest names. They link it to its last pieces, even before those have arrived. */
export const MARKS_IN_COVER = 8;

export const lineOfMark = (mark: string): number => Number.parseInt(mark, 10);
export const firstMarkOf = (marks: string): string => marks.split(" ", 1).join();
export const lastMarkOf = (marks: string): string => marks.slice(marks.lastIndexOf(" ") + 1);

/** A mark is a hash of its proof, which only the host that made the mark knows until it publishes it. */
export const markOfProof = (proof: string): string => `${lineOfMark(proof)}:${sha256(proof).slice(0, 16)}`;

/** Lines of one host that an archive holds, or that a follower has read. */
export interface Covered extends MarkedLines {
  readonly host: string;
  /** The archive is another host's, which says that it had this name. So line numbers alone are not believed. */
  readonly isOfFormerName?: boolean | undefined;
  /** Without marks, these lines stand for all lines with their numbers, on any branch. */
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
