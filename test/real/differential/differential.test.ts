import { describe, expect, test } from "vitest";
import { FLAGS, VALUE_DIRECTIVES } from "../../../agent/logrotate/directives.ts";
import { SCRIPT_NAMES } from "../../../agent/logrotate/options.ts";
import { sized } from "../../support/scale.ts";
import { generateCase } from "./generate.ts";
import { playBoth } from "./play.ts";

const FIRST_SEED = Number(process.env.DIFFERENTIAL_FIRST_SEED ?? 0);
const CASES = Number(process.env.DIFFERENTIAL_CASES ?? sized(200, 5000));
const MAX_STEPS = sized(3, Infinity);
/** Cases that once differed. They always run, and with all their steps. */
const FOUND = [782, 3212];
const seeds = [...new Set([...FOUND, ...Array.from({ length: CASES }, (_, index) => FIRST_SEED + index)])];
/** Debian's release does not know these; the tests of the parser and the plan cover them. */
const NEWER = ["minutes", "nodateyesterday", "nodatehourago"];

test("the cases use every directive", () => {
  const words = new Set(
    seeds.flatMap((seed) => generateCase(seed).configs.flatMap(([, text]) => text.match(/^[a-z]+/gm))),
  );
  const all = [...FLAGS.keys(), ...VALUE_DIRECTIVES.keys(), ...SCRIPT_NAMES, "include", "tabooext", "taboopat"];
  expect(all.filter((word) => !words.has(word) && !NEWER.includes(word))).toEqual([]);
});

describe("leaves the same files, calls, state and exit status as logrotate", () => {
  test.concurrent.each(seeds)("seed %i", async (seed) => {
    const scenario = generateCase(seed);
    const { theirs, ours } = await playBoth({
      ...scenario,
      steps: scenario.steps.slice(0, FOUND.includes(seed) ? Infinity : MAX_STEPS),
    });
    const configs = scenario.configs.map(([, text]) => text).join("");
    for (const [step, { world, stderr }] of theirs.entries()) {
      expect(ours[step].world, `step ${step} of\n${configs}\n${stderr}\n${ours[step].stderr}`).toEqual(world);
    }
  });
});
