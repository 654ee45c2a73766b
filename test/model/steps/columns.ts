/** What changes the column files, or must make a query stop using them. */
import fs from "node:fs";
import { DAY_MS } from "../machine/clock.ts";
import { PARSERS } from "../oracle/columns.ts";
import { maintain, rotate } from "./running.ts";
import { letArchivesExpire } from "./store.ts";
import { writeToApp } from "./writing.ts";

async function makeColumns(world, random) {
  writeToApp(world, random);
  await rotate(world);
  await maintain(world);
}

export const COLUMNS = {
  "make columns": [4, makeColumns],
  "change the parser": [
    3,
    (world, random) => {
      world.setUp.parser = random.pick(Object.keys(PARSERS).filter((name) => name !== world.setUp.parser));
      world.configure();
    },
  ],
  "delete columns": [
    2,
    (world, random) => {
      const one = random.pick(world.look().store.filter(({ name }) => name.startsWith("columns/")));
      if (!one) return;
      fs.rmSync(`${world.storePath}/${random.pick(["columns", one.name])}`, { recursive: true });
      world.look();
      world.events.add("columns were deleted");
    },
  ],
  "let part of a column file expire": [
    2,
    async (world, random) => {
      // A month's files are merged once the month is over, and a file keeps expired rows while they are under a quarter.
      for (const days of [22, 0, 0, 0, 18]) {
        writeToApp(world, random);
        await rotate(world);
        world.clock.advance(days * DAY_MS);
      }
      await maintain(world);
      await letArchivesExpire(world, 1);
    },
  ],
  "maintain after nine days": [
    2,
    (world) => {
      world.clock.advance(9 * DAY_MS);
      return maintain(world);
    },
  ],
};
