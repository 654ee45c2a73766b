/** What operators do to the store: holds, expiry, upkeep, audits and the documented recoveries. */
import fs from "node:fs";
import { DAY_MS } from "../machine/clock.ts";
import { protectionOf } from "../oracle/privacy.ts";
import { checkExport, checkVerify, rangeAround } from "../oracle/readers.ts";
import { linesIn, ofKind, ofOwnHost } from "../oracle/survey.ts";
import { excuseCopies } from "./editing.ts";
import { maintain, rotate } from "./running.ts";
import { writeToApp } from "./writing.ts";

const isCalm = (world) =>
  world.isMounted && world.settingsFile === "whole" && !world.host.wasKilled && world.host.knownHome === world.home;
const iso = (ms) => new Date(ms).toISOString();

async function placeHold(world, random, chosenLine) {
  const line = chosenLine ?? random.pick(linesIn(ofKind(world.seen.store, "archive"))) ?? random.pick(world.lines.all);
  if (!line || !isCalm(world)) return;
  const hold = { ...rangeAround(line, random), log: random.pick([undefined, undefined, "job"]), home: world.home };
  const filters = ["--since", iso(hold.fromMs), "--until", iso(hold.toMs), ...(hold.log ? ["--stream", hold.log] : [])];
  const { status, stdout, stderr } = await world.read("hold", "add", ...filters, "--reason", "a case", "--json");
  world.story.push(`  ${filters.join(" ")}`);
  if (status !== 0) return world.fail("hold add failed", stderr);
  // Adding an identical hold gives the one that exists.
  const { id } = JSON.parse(stdout);
  if (!world.holds.some((each) => each.id === id)) world.holds.push({ ...hold, id });
}

export async function letArchivesExpire(world, afterDays = 32) {
  world.setUp.expiryDays = 30;
  world.configure();
  // Retention believes the clock only if it has seen it before.
  await maintain(world);
  world.clock.advance(afterDays * DAY_MS);
  await maintain(world);
}

export const RETENTION = {
  "place a hold": [2, placeHold],
  "release a hold": [
    1,
    async (world) => {
      if (world.holds.at(-1)?.home !== world.home || !isCalm(world)) return;
      const { status, stderr } = await world.read("hold", "release", world.holds.pop().id);
      if (status !== 0) world.fail("hold release failed", stderr);
    },
  ],
  "let archives expire": [2, (world) => letArchivesExpire(world)],
  "place a hold and let archives expire": [
    4,
    async (world, random) => {
      // A hold on a line that is days older than its archive's last write is the easiest to get wrong.
      writeToApp(world, random);
      const line = world.lines.all.at(-1);
      world.clock.advance(3 * DAY_MS);
      writeToApp(world, random);
      await rotate(world);
      await placeHold(world, random, random.chance(0.7) ? line : undefined);
      await letArchivesExpire(world);
    },
  ],
};

export const UPKEEP = {
  maintain: [2, (world) => maintain(world)],
  "index with the key": [1, (world) => maintain(world, "--identity", world.path("identity.txt"))],
  rebuild: [1, (world) => maintain(world, "--rebuild")],
  verify: [1, (world) => isCalm(world) && checkVerify(world)],
  export: [1, (world, random) => isCalm(world) && checkExport(world, random)],
};

export const RECOVERIES = {
  "lose an archive and import its file": [
    3,
    async (world) => {
      const { waits, keepsOnHost } = protectionOf(world, "app");
      if (!isCalm(world) || waits || keepsOnHost || world.clone) return;
      const { store, logs } = world.look();
      const rotated = logs.filter(({ name, copies }) => /^app\/.*\.log\.\d/.test(name) && copies.length > 0);
      const idsOf = (file) =>
        linesIn([file])
          .map(({ id }) => id)
          .join();
      const archives = ofKind(ofOwnHost(store), "archive");
      const file = rotated.find((each) => archives.some((archive) => idsOf(archive) === idsOf(each)));
      if (!file) return;
      fs.rmSync(world.path(world.home, archives.find((archive) => idsOf(archive) === idsOf(file)).name));
      await world.command(["import", world.logPath(file.name)]);
      await maintain(world, "--rebuild", ...(world.setUp.hasNotary && !world.authority.isDown ? ["--notarize"] : []));
      const stored = new Set(linesIn(ofKind(world.seen.store, "archive")));
      world.failFor(
        "a lost archive was not replaced",
        linesIn([file]).filter((line) => !stored.has(line) && !line.hasExpired),
      );
      world.events.add("a lost archive was replaced");
      // An import ships only its own archives, so one that waits in the spool is now a gap in the chain.
      if (ofKind(world.seen.data, "archive").length === 0) await checkVerify(world);
    },
  ],
  "replace the store's disk": [
    1,
    async (world) => {
      if (!isCalm(world) || world.clone || world.snapshot) return;
      excuseCopies(world);
      fs.rmSync(world.storePath, { recursive: true });
      fs.mkdirSync(world.storePath);
      fs.rmSync(world.path("host/data-backup"), { recursive: true, force: true });
      for (const name of ["maintainer", "second-data"]) fs.rmSync(world.path(name), { recursive: true, force: true });
      Object.assign(world, { holds: [], isInOrder: false, maintainedAtEdit: undefined });
      // The agent removes its copy of a container's line once that is sealed, so the line goes with the disk.
      for (const line of world.lines.all) line.wentWithDisk = line.log === "pod";
      await world.command(["ship", "--accept-archive"]);
      await world.run();
    },
  ],
};
