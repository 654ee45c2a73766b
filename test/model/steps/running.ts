/** Runs of the agent, and what goes wrong around them. */
import fs from "node:fs";
import { basename } from "node:path";
import { gzipSync } from "node:zlib";
import { DAY_MS, HOUR_MS } from "../machine/clock.ts";
import { checkColumnFiles } from "../oracle/columns.ts";
import { checkBucketTaken } from "../oracle/sources.ts";
import { writeToApp } from "./writing.ts";

/** Rotates as logrotate does, which gives a compressed file the last write of the plain one. */
function rotateFromOutside(world) {
  const { appLog, setUp, disk } = world;
  if (!fs.existsSync(appLog) || world.host.wasKilled) return;
  const folder = world.logPath(setUp.hasOldDir ? "app/old" : "app");
  for (const name of fs.readdirSync(folder).sort((a, b) => b.localeCompare(a, "en", { numeric: true }))) {
    const shifted = name.replace(/(?<=^app\.log\.)\d+/, (number) => Number(number) + 1);
    if (shifted !== name) fs.renameSync(`${folder}/${name}`, `${folder}/${shifted}`);
  }
  const rotated = `${folder}/${basename(appLog)}.1`;
  if (setUp.mode === "copytruncate") fs.copyFileSync(appLog, rotated);
  else fs.renameSync(appLog, rotated);
  fs.writeFileSync(appLog, "");
  if (setUp.compression !== "compress") return;
  world.closeWriter();
  fs.writeFileSync(`${rotated}.gz`, gzipSync(fs.readFileSync(rotated)));
  disk.setLastWrite(`${rotated}.gz`, disk.stat(rotated).mtimeNs);
  fs.rmSync(rotated);
}

export async function rotate(world, job = "run") {
  if (!world.setUp.isArchiveOnly) return world.run({ job, flags: ["--force"] });
  rotateFromOutside(world);
  if (job === "run") await world.run();
}

export function mount(world) {
  if (world.isMounted) return;
  const written = fs.readdirSync(world.path(world.home));
  if (written.length > 0) world.fail("something was written under the empty mount point", written.join(", "));
  fs.rmSync(world.path(world.home), { recursive: true });
  fs.renameSync(world.path("unmounted"), world.path(world.home));
  world.isMounted = true;
}

/** `maintain` on another machine, with the fleet's settings. */
export async function maintain(world, ...flags) {
  if (!world.isMounted || world.settingsFile !== "whole") return;
  const env = { CORDWOOD_DATA_DIR: world.path("maintainer") };
  const { status, stderr } = await world.command(["maintain", ...flags], { env });
  if (status !== 0 && !world.hasLostArchive) world.fail("maintain failed for no reason", stderr);
  if (status !== 0) return;
  checkBucketTaken(world);
  checkColumnFiles(world);
  world.maintainedAtEdit = world.edits;
}

export const RUNNING = {
  run: [8, (world) => world.run()],
  "write and run": [
    4,
    (world, random) => {
      writeToApp(world, random);
      return world.run();
    },
  ],
  rotate: [7, (world) => rotate(world)],
  "rotate without shipping": [2, (world) => rotate(world, "rotate")],
};

export const KILLS = {
  "be killed": [
    6,
    (world, random) => {
      const killAtChange = random.between(0, random.pick([25, 90]));
      return world.run({ flags: random.chance(0.6) ? ["--force"] : [], killAtChange });
    },
  ],
};

export const OUTAGES = {
  "begin an outage": [
    4,
    (world) => {
      if (!world.isMounted || !fs.existsSync(world.path(world.home, ".cordwood-store"))) return;
      // A host that has never reached this store cannot tell its empty mount point from a new store.
      if (world.host.knownHome !== world.home) return;
      fs.renameSync(world.path(world.home), world.path("unmounted"));
      fs.mkdirSync(world.path(world.home));
      world.isMounted = false;
    },
  ],
  "end the outage": [2, mount],
  "stop or start the authority": [
    1,
    ({ authority }) => {
      authority.isDown = !authority.isDown;
    },
  ],
};

export const TIME = {
  "let two hours pass": [2, (world) => world.clock.advance(2 * HOUR_MS)],
  "let a week pass": [2, (world) => world.clock.advance(7 * DAY_MS)],
  "be taken for dead": [
    2,
    (world) => {
      world.clock.advance(30 * HOUR_MS);
      return maintain(world);
    },
  ],
  "run with a wrong clock": [
    1,
    async (world, random) => {
      world.isInOrder = false;
      world.clock.setError(random.pick([-30, 30, 3653]) * DAY_MS);
      await world.run({ flags: random.chance(0.5) ? ["--force"] : [] });
      world.clock.setError(0);
    },
  ],
};
