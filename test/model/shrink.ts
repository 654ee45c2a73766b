/** Makes a failing sequence as short and as plain as it can be while it still has the same kind of problem. */
import { play } from "./sequence.ts";
import { PLAIN_SET_UP } from "./settings.ts";

const differences = (setUp) =>
  Object.keys(setUp).filter((name) => JSON.stringify(setUp[name]) !== JSON.stringify(PLAIN_SET_UP[name]));

/** Gives a report: the problem, the set-up's differences from the plain one, and what each step did. */
export async function shrink(program, sequence, kind) {
  let [best, outcome] = [sequence, await play(program, sequence)];
  const tryOut = async (change) => {
    const result = await play(program, { ...best, ...change });
    const stillFails = result.problems.some((problem) => problem.kind === kind);
    if (stillFails) [best, outcome] = [{ ...best, ...change }, result];
  };
  best = { ...best, steps: best.steps.slice(0, outcome.played) };
  for (const size of [6, 2, 1]) {
    for (let end = best.steps.length; end > 0; end -= size)
      await tryOut({ steps: best.steps.filter((_, at) => at < end - size || at >= end) });
  }
  for (const name of differences(best.setUp)) {
    // Steps that write in a pod or to the bucket need their source.
    if (name === "hasPods" || name === "hasBucket") continue;
    if (name !== "rules") await tryOut({ setUp: { ...best.setUp, [name]: PLAIN_SET_UP[name] } });
    else
      for (const log of Object.keys(PLAIN_SET_UP.rules))
        await tryOut({ setUp: { ...best.setUp, rules: { ...best.setUp.rules, [log]: {} } } });
  }
  const setUp = Object.fromEntries(differences(best.setUp).map((name) => [name, best.setUp[name]]));
  const problem = outcome.problems.find((each) => each.kind === kind);
  if (!problem) return "The problem did not come again, so it depends on timing or on a random id.";
  const story = outcome.story.slice(0, problem.storyLength);
  return [`set-up: ${JSON.stringify(setUp)}`, ...story, `PROBLEM ${kind}: ${problem.detail}`].join("\n");
}
