/** A sequence is a set-up and a list of steps. Each step has its own seed, so it does the same when others are left out. */
import fs from "node:fs";
import { seeded } from "../support/random.ts";
import { HOUR_MS } from "./machine/clock.ts";
import { checkReaders, checkVerify } from "./oracle/readers.ts";
import { ofKind } from "./oracle/survey.ts";
import { chooseSetUp } from "./settings.ts";
import { BUCKET } from "./steps/bucket.ts";
import { COLUMNS } from "./steps/columns.ts";
import { CONTAINERS } from "./steps/containers.ts";
import { BROKEN_SETTINGS, LABEL_EDITS, mendSettings, OTHER_EDITS, PROTECTION_EDITS } from "./steps/editing.ts";
import { BRANCHES, RENAMES, RESTORES, switchToClone } from "./steps/host.ts";
import { IMPORTS } from "./steps/importing.ts";
import { KILLS, maintain, mount, OUTAGES, RUNNING, TIME } from "./steps/running.ts";
import { RECOVERIES, RETENTION, UPKEEP } from "./steps/store.ts";
import { ODD_WRITING, OTHER_SOURCES, WRITING } from "./steps/writing.ts";
import { World } from "./world.ts";

/** A sequence takes its steps from a few of these groups, so that the steps of a group meet often. */
const GROUPS = [
  ...[ODD_WRITING, OTHER_SOURCES, KILLS, OUTAGES, TIME, PROTECTION_EDITS, BROKEN_SETTINGS, OTHER_EDITS],
  ...[IMPORTS, BRANCHES, RENAMES, RESTORES, RETENTION, UPKEEP, RECOVERIES, LABEL_EDITS, COLUMNS],
];

/** Every sequence ends so: the faults stop, each branch catches up, and then only the store is left. */
const ENDING = {
  "catch up": async (world) => {
    mount(world);
    mendSettings(world);
    world.closeWriter();
    for (let branches = world.clone ? 2 : 1; branches > 0; branches--) {
      if ((await world.run()).status !== 0) await world.run();
      switchToClone(world);
    }
  },
  "lose the host": async (world) => {
    for (const name of ["host", "clone"]) fs.rmSync(world.path(name), { recursive: true, force: true });
    // A host counts as alive until a day after the latest time that its clock has shown.
    world.clock.advance(30 * HOUR_MS + world.clock.mostAheadMs);
    await maintain(world);
    const [left] = ofKind(world.seen.store, "live");
    if (left) world.fail("a dead host's live object was left", left.name);
    await checkVerify(world);
  },
};

const ACTIONS = {
  ...Object.fromEntries(
    [WRITING, RUNNING, CONTAINERS, BUCKET, ...GROUPS].flatMap(Object.entries).map(([name, [, act]]) => [name, act]),
  ),
  ...ENDING,
};

export function sequenceOf(seed) {
  const random = seeded(seed);
  const setUp = chooseSetUp(random);
  const share = random.pick([0.2, 0.3, 0.6]);
  const weighted = (groups) => groups.flatMap(Object.entries).flatMap(([name, [weight]]) => Array(weight).fill(name));
  const sources = [setUp.hasPods && CONTAINERS, setUp.hasBucket && BUCKET].filter(Boolean);
  const [usual, unusual] = [
    weighted([WRITING, RUNNING, ...sources]),
    weighted(GROUPS.filter(() => random.chance(share))),
  ];
  const pickName = () => random.pick(unusual.length > 0 && random.chance(0.5) ? unusual : usual);
  const names = ["write and run", ...Array.from({ length: random.between(10, 22) + 4 * sources.length }, pickName)];
  return { setUp, steps: names.map((name) => ({ name, seed: random.between(0, 1e6) })) };
}

/** Plays up to the first step with a problem. Gives the `problems`, the `story` of the commands, and the `events`. */
export async function play(program, { setUp, steps }) {
  const world = new World(program, setUp);
  let played = 0;
  try {
    if (setUp.hasNotary) await world.authority.listen(world.clock);
    if (setUp.hasBucket) await world.s3.start();
    world.configure();
    for (const { name, seed } of [...steps, ...Object.keys(ENDING).map((name) => ({ name, seed: 0 }))]) {
      const random = seeded(seed);
      played++;
      world.step = name;
      world.story.push(`> ${name} (from n${world.lines.all.length})`);
      world.clock.advance(1000);
      await ACTIONS[name](world, random);
      if (world.problems.length === 0) await checkReaders(world, random);
      if (world.problems.length > 0) break;
    }
    const story = world.story.map((entry) => entry.replaceAll(`${world.dir}/`, ""));
    return { problems: world.problems, story, played, events: [...world.events] };
  } finally {
    await world.remove();
  }
}
