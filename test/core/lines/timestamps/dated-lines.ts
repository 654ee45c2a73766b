import { StampLearner } from "../../../../core/lines/timestamps/learner.ts";
import { recipeReaders } from "../../../../core/lines/timestamps/stamps.ts";

const BERLIN = { timeZone: "Europe/Berlin", lastWrite: "2026-03-05T00:00:00.000Z" };

/** Learns from blocks of lines. Each block's offset is its number. */
export function learn(blocks, settings = {}) {
  const learner = new StampLearner({ ...BERLIN, ...settings });
  for (const [offset, lines] of blocks.entries()) {
    learner.add({ offset, bytes: Buffer.from(`${lines.join("\n")}\n`, "latin1") });
  }
  return learner.finish();
}

/** The reader that search would use for these lines, made from the recipe as it is stored. */
export function readerFor(lines, settings = {}) {
  const { dated } = learn([lines], settings);
  if (!dated) return () => Number.NaN;
  return recipeReaders(JSON.parse(JSON.stringify(dated.recipe)), { ...BERLIN, ...settings }.lastWrite)(0);
}

/** The time of each line's own stamp in ISO form, or null. */
export function timesOf(lines, settings = {}) {
  const read = readerFor(lines, settings);
  return lines.map((line) => new Date(read(`${line}\n`)).toJSON());
}
