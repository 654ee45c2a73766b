/** What a follower has read. It is plain data, so that a job can keep it in the store. */
import * as z from "zod/mini";
import { groupBy } from "../../../base/group-by.ts";
import { lineRangeSchema, marksSchema } from "../../../storage/archive/decode.ts";
import { type Covered, coveredBy, firstMarkOf, lastMarkOf } from "../../../storage/archive/live-marks.ts";
import type { Archive } from "../../../storage/catalog/archive.ts";
import { sharesNumbers, subtract } from "../../../storage/live-objects/lineage.ts";
import type { LineagesOf } from "../../../storage/live-objects/lineages.ts";

export const seenSchema = z.object({
  /** Short hashes of the keys of recent archives. */
  archives: z.array(z.string()),
  /** The live lines that have been read. `atMs` is when their generation was last seen in the store. */
  lines: z.array(z.extend(lineRangeSchema, { marks: z.optional(marksSchema), host: z.string(), atMs: z.number() })),
  /** For each rotated file that has not arrived whole yet, the key of one of its parts. */
  incomplete: z.optional(z.array(z.string())),
});

export type SeenByFollower = z.output<typeof seenSchema>;
type SeenLineRange = SeenByFollower["lines"][number];

/** Lines of an archive, by their numbers in it. `to` is not included. */
export type OwnLines = readonly [from: number, to: number];

const nameOf = ({ host, generation }: Covered): string => `${generation} ${host}`;

/** An earlier release noted no marks, so what it has read is known only by the lines' numbers. */
export const asCovered = (lines: SeenLineRange): Covered => ({ ...lines, isOnEveryBranch: lines.marks === undefined });

/**
 * Gives a function that finds which lines of an archive the follower has already read, either live or in an archive
 * that the function was given before.
 */
export function seenLinesFinder(
  seen: readonly SeenLineRange[],
  lineagesOf: LineagesOf,
): (archive: Archive) => Promise<OwnLines[]> {
  const seenOf = groupBy(seen.map(asCovered), nameOf);
  return async ({ host, header }) => {
    const found: OwnLines[] = [];
    if (!header?.live) return found;
    const shift = header.live.atLine - header.live.fromLine;
    for (const lines of coveredBy(host, header.live)) {
      const covers = seenOf.get(nameOf(lines)) ?? [];
      // If a host was cloned, both hosts archive the lines from before the cloning.
      if (lines.marks) seenOf.set(nameOf(lines), [...covers, lines]);
      if (!covers.some((cover) => sharesNumbers(cover, lines))) continue;
      const unseen = (await lineagesOf(lines.host).of(lines.generation, [lines], covers)).subtract(lines, covers);
      for (const { fromLine, toLine } of subtract(lines, unseen)) found.push([fromLine + shift, toLine + shift]);
    }
    return found;
  };
}

/** The live lines that a follower has read once it has read `archives`. */
export async function linesIn(archives: readonly Archive[], lineagesOf: LineagesOf): Promise<SeenLineRange[]> {
  const atMs = Date.now();
  const found: SeenLineRange[] = [];
  for (const lines of archives.flatMap(({ host, header }) => (header?.live ? coveredBy(host, header.live) : []))) {
    const { host, generation, fromLine, toLine, marks, isOfFormerName } = lines;
    if (isOfFormerName && !(await lineagesOf(host).of(generation, [], [])).tipOf(lines)) continue;
    const ends = marks && `${firstMarkOf(marks)} ${lastMarkOf(marks)}`;
    found.push({ host, generation, fromLine, toLine, marks: ends, atMs });
  }
  return found;
}

/** Joins the ranges of a generation that touch or overlap and lie on one branch. Each keeps only its last mark. */
export async function mergeSeenLines(
  ranges: readonly SeenLineRange[],
  lineagesOf: LineagesOf,
): Promise<SeenLineRange[]> {
  const merged: SeenLineRange[][] = [];
  for (const own of groupBy(ranges, nameOf).values()) {
    const atMs = own.reduce((latest, range) => Math.max(latest, range.atMs), 0);
    const result: SeenLineRange[] = [];
    const lineage = own[0] && own[1] && (await lineagesOf(own[0].host).of(own[0].generation, own, []));
    for (const range of own.sort((a, b) => a.fromLine - b.fromLine)) {
      const { host, generation, fromLine, toLine } = range;
      const marks = range.marks && lastMarkOf(range.marks);
      const earlier = result.findLast(
        (each) =>
          fromLine <= each.toLine &&
          !each.marks === !marks &&
          (lineage?.sharedUpTo(range, each) ?? 0) >= Math.min(each.toLine, toLine),
      );
      if (!earlier) result.push({ host, generation, fromLine, toLine, marks, atMs });
      else if (toLine > earlier.toLine) Object.assign(earlier, { toLine, marks });
    }
    merged.push(result);
  }
  return merged.flat();
}
