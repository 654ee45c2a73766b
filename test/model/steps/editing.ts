/** Edits of the settings and of logrotate's config. */

import { excuseCutFiles, excuseDoubles } from "../oracle/doubles.ts";
import { TEAMS } from "../oracle/labels.ts";
import { countsOf } from "../oracle/lines.ts";
import { linesIn, ofKind } from "../oracle/survey.ts";
import { COMPRESSIONS, MODES, PROTECTIONS } from "../settings.ts";
import { mount } from "./running.ts";

const edit = (change) => (world, random) => {
  change(world, random);
  world.configure();
};

const editRule = (change) =>
  edit(({ setUp, story }, random) => {
    const log = random.pick(["app", "app", "job"]);
    setUp.rules[log] = change(setUp.rules[log], random);
    story.push(`  ${log}: ${JSON.stringify(setUp.rules[log])}`);
  });

/**
 * With `copy`, several files hold the same lines. If they are not sealed by the rotation that made them, they cannot be
 * told from the output of a job that starts the same way each night.
 */
export function excuseCopies(world) {
  for (const [line, count] of countsOf(linesIn(world.look().logs))) excuseDoubles(Array(count - 1).fill(line), "copy");
}

export function mendSettings(world) {
  // Without the settings' `keep_tail`, `copy` has left the lines in the log. Mending them changes the mode.
  if (world.settingsFile !== "whole" && world.setUp.keepsTail && world.setUp.mode === "copy") excuseCopies(world);
  world.settingsFile = "whole";
  for (const rule of Object.values(world.setUp.rules)) delete rule.mistake;
  world.configure();
}

export const PROTECTION_EDITS = {
  "add protection": [4, editRule((rule, random) => ({ ...rule, ...random.pick(PROTECTIONS) }))],
  "drop protection": [2, editRule((_rule, random) => (random.chance(0.5) ? {} : { redact: false }))],
};

export const LABEL_EDITS = {
  "change a label": [
    6,
    edit(({ setUp, story }, random) => {
      setUp.teams[random.pick(["top", "top", "app", "app", "job", "pod", "edge"])] = random.pick([undefined, ...TEAMS]);
      story.push(`  ${JSON.stringify(setUp.teams)}`);
    }),
  ],
};

export const BROKEN_SETTINGS = {
  "empty the settings": [
    2,
    edit((world) => {
      world.settingsFile = "empty";
    }),
  ],
  "remove the settings": [
    1,
    edit((world) => {
      world.settingsFile = "gone";
    }),
  ],
  "leave nothing after redact:": [1, editRule((rule) => ({ ...rule, mistake: "redact" }))],
  "mistype a recipient": [1, editRule((rule) => ({ ...rule, mistake: "encrypt" }))],
  "mend the settings": [3, mendSettings],
};

export const OTHER_EDITS = {
  "change the mode": [
    3,
    edit(({ setUp, host, story }, random) => {
      if (setUp.isArchiveOnly || host.wasKilled) return;
      const chosen = {
        mode: random.pick(MODES),
        compression: random.pick(COMPRESSIONS),
        rotate: random.pick([0, 1, 3]),
      };
      Object.assign(setUp, chosen, { removesJobFiles: random.chance(0.3) });
      story.push(`  ${JSON.stringify(chosen)}`);
    }),
  ],
  "turn live lines on or off": [
    1,
    edit(({ setUp }) => {
      setUp.isLive = !setUp.isLive;
    }),
  ],
  "change the archive": [
    1,
    edit((world) => {
      if (world.settingsFile !== "whole") return;
      mount(world);
      excuseCopies(world);
      world.homes.push(`archive${world.homes.length}`);
      // The new store gets archives whose chains began in the old one.
      Object.assign(world, { isInOrder: false });
    }),
  ],
  "rotate into a trial archive": [
    2,
    async (world) => {
      await world.run({ flags: ["--force", "--archive", world.path("trial")] });
      excuseCopies(world);
      if (!world.setUp.keepsTail) return;
      excuseCutFiles(world.seen);
      const live = linesIn(ofKind(world.seen.store, "live", "upkeep")).filter(({ log }) => log === "app");
      excuseDoubles(new Set(live), "cut file");
    },
  ],
};
