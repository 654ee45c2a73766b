/** What operators do to a whole host: snapshots, clones, new names, restores and lost disks. */
import fs from "node:fs";
import { excuseCutFiles, excuseDoubles } from "../oracle/doubles.ts";
import { linesIn, ofKind, ofOwnHost, records } from "../oracle/survey.ts";
import { BUCKET_NAME } from "../settings.ts";
import { mount } from "./running.ts";
import { writeToApp } from "./writing.ts";

const remove = (world, name) => fs.rmSync(world.path(name), { recursive: true, force: true });
const hasLeftItsFile = ({ store, data }) => new Set(linesIn(records([...ofOwnHost(store), ...data])));
const linesOfGrowingFiles = ({ logs }) => linesIn(logs.filter(({ name }) => name.endsWith(".log")));

/** The lines on the host's disk, as `[id, stage]`. oracle/doubles.ts explains the stages. */
function stagesOfLines(world) {
  const seen = world.look();
  const sealed = new Set(linesIn(ofKind([...ofOwnHost(seen.store), ...seen.data], "archive")));
  const shipped = hasLeftItsFile(seen);
  const stages = [...seen.logs, ...seen.data, ...seen.pods, ...seen.podCopies].flatMap((file) => {
    const lines = linesIn([file]);
    const isBegun = shipped.has(lines.find((line) => !sealed.has(line)));
    const stageOf = (line) => {
      // What the store has of a line that a clone has too may be the clone's work, of which this disk knows nothing.
      if (world.clone && line.forks.some(({ stage }) => stage !== "sealed")) return "unknown";
      if (sealed.has(line)) return "sealed";
      // Each branch makes copies of its own of a container's lines.
      if (line.log === "pod") return "unknown";
      // Each branch that cuts the log gives the lines that stay in it marks of its own.
      if (world.setUp.keepsTail && line.log === "app") return "unknown";
      return shipped.has(line) ? "shipped" : isBegun ? "next" : "unknown";
    };
    return lines.map((line) => [line.id, stageOf(line)]);
  });
  return [...new Map(stages)];
}

function takeImage(world, name) {
  remove(world, name);
  world.disk.copy(world.path("host"), world.path(name), "image");
  return { ...structuredClone(world.host), stages: stagesOfLines(world), home: world.home };
}

function takeSnapshot(world) {
  world.snapshot = takeImage(world, "snapshot");
}

function fork(world, { stages, home }) {
  world.isInOrder = false;
  for (const [id, stage] of stages) world.lines.all[id].forks.push({ stage, home });
}

/** Call it before a disk goes. An archive that waits in its spool goes with it, and leaves a gap in its chain. */
function loseSpool(world) {
  if (ofKind(world.look().data, "archive").length > 0) world.hasLostArchive = true;
}

export function switchToClone(world) {
  if (!world.clone) return;
  world.closeWriter();
  if (world.clone.knownHome !== world.home) mount(world);
  for (const [from, to] of [
    ["host", "parked"],
    ["clone", "host"],
    ["parked", "clone"],
  ])
    fs.renameSync(world.path(from), world.path(to));
  [world.host, world.clone] = [world.clone, world.host];
  world.mayFailOnce ||= ofKind(world.look().data, "archive").some(({ isDamaged }) => isDamaged);
  world.configure();
}

export const BRANCHES = {
  "take a snapshot": [3, takeSnapshot],
  "roll back": [
    4,
    async (world, random) => {
      if (!world.snapshot) {
        takeSnapshot(world);
        writeToApp(world, random);
        await world.run();
      }
      world.closeWriter();
      if (world.snapshot.knownHome !== world.home) mount(world);
      loseSpool(world);
      remove(world, "host");
      world.disk.copy(world.path("snapshot"), world.path("host"), "image");
      world.host = structuredClone(world.snapshot);
      fork(world, world.snapshot);
      world.clock.advance(1000);
      world.configure();
      if (random.chance(0.3)) return;
      writeToApp(world, random);
      await world.run();
    },
  ],
  "clone the host, or switch to its clone": [
    4,
    (world, random) => {
      if (!world.clone) {
        world.clone = { ...takeImage(world, "clone"), ...(random.chance(0.5) && { name: "web1-clone" }) };
        fork(world, world.clone);
      } else switchToClone(world);
    },
  ],
};

export const RENAMES = {
  "rename the host": [
    2,
    (world) => {
      world.host.name += ".example";
      world.isInOrder = false;
    },
  ],
  "move the log folder": [
    2,
    (world) => {
      if (world.host.wasKilled) return;
      fs.renameSync(world.logPath(), `${world.logPath()}-moved`);
      world.host.logs += "-moved";
      world.isInOrder = false;
      world.configure();
      return world.run();
    },
  ],
};

/** Gives the files new inodes, and cuts their times to the second. */
function restoreFromTar(world, ...names) {
  world.closeWriter();
  world.isInOrder = false;
  for (const name of names) {
    world.disk.copy(world.path("host", name), world.path("restored"), "tar");
    remove(world, `host/${name}`);
    fs.renameSync(world.path("restored"), world.path("host", name));
  }
  // A source's log was sealed, grew, and was renamed. Now its name, inode, size and last write all differ from its record.
  const seen = world.look();
  const sealed = hasLeftItsFile(seen);
  for (const line of linesIn(seen.logs)) line.wasRestored = true;
  for (const file of seen.logs.filter(({ name }) => /^job\/job\.log\.\d+$/.test(name))) {
    const lines = linesIn([file]);
    if (!sealed.has(lines.at(-1)))
      excuseDoubles(
        lines.filter((line) => sealed.has(line)),
        "restore",
      );
  }
  return linesOfGrowingFiles(seen).filter((line) => sealed.has(line));
}

/**
 * Without its ledger, a host knows a file that has changed only by the checksum of its archived start, and by its inode.
 * A protected archive has no checksum, and an archive that `copy` made has the inode of the copy.
 */
function excuseUnprovableStarts(world) {
  const { store, logs } = world.seen;
  const archives = ofKind(ofOwnHost(store), "archive");
  const isProtected = ({ copies }) => copies.some(({ isPlain, hasAddress }) => !isPlain || !hasAddress);
  const archived = new Set(linesIn(archives));
  excuseCutFiles(world.seen);
  excuseDoubles(
    new Set(linesIn(archives.filter(({ name }) => ![world.host.name, BUCKET_NAME].includes(name.split("/")[3])))),
    "lost name",
  );
  if (world.setUp.hasDefaultStream && world.host.logs !== "logs") {
    const ofFormerStream = archives.filter(
      ({ name }) => name.split("/")[1].endsWith(".app.app") && !name.includes(`.${world.host.logs}.`),
    );
    excuseDoubles(new Set(linesIn(ofFormerStream)), "lost name");
  }
  const unprovable = new Set(linesIn(archives.filter((file) => isProtected(file) || file.isOfRotation)));
  for (const file of logs) {
    const lines = linesIn([file]);
    const start = lines.filter((line) => unprovable.has(line));
    // A restore has taken the inode and the exact last write, which is all that a protected archive says of its file.
    // So has a program that compresses its own file.
    // A last write that falls on a whole second looks like a restored one.
    const isWholeSecond = (world.disk.stat(world.logPath(file.name)).mtimeNs / 1_000_000n) % 1000n === 0n;
    const wasRestored = isWholeSecond || lines[0]?.wasRestored || /^job\/.*\.gz$/.test(file.name);
    // Another program's `copytruncate` takes both too, from the lines that were imported from the log before it.
    const isCopiedFromOutside =
      world.setUp.isArchiveOnly && world.setUp.mode === "copytruncate" && /app\.log\.\d/.test(file.name);
    const isProtectedImportOfStart = (each) =>
      isProtected(each) && !each.isOfRotation && linesIn([each]).includes(lines[0]);
    if (!archived.has(lines.at(-1))) excuseDoubles(start, "no proof");
    else if (isCopiedFromOutside && archives.some(isProtectedImportOfStart)) excuseDoubles(start, "no proof");
    else if (wasRestored && archives.some((each) => isProtected(each) && linesIn([each]).includes(lines[0])))
      excuseDoubles(start, "no proof");
    else if (file.name === "app/app.log" && world.setUp.isLive) excuseDoubles(start, "no proof");
    else if (file.name === "app/app.log") world.host.unprovableOnceGrown = start.map(({ id }) => id);
  }
}

export const RESTORES = {
  "restore logs and data from tar": [
    1,
    (world) => {
      if (world.host.wasKilled) return;
      world.host.knownOnlyToLedger = restoreFromTar(world, world.host.logs, "data").map(({ id }) => id);
    },
  ],
  "restore the logs from tar": [
    1,
    (world) => {
      if (world.host.wasKilled) return;
      // A growing file that has lost its inode cannot be told from a new one that starts alike.
      excuseDoubles(restoreFromTar(world, world.host.logs), "restore");
    },
  ],
  "back up the data directory": [
    1,
    (world) => {
      remove(world, "host/data-backup");
      world.disk.copy(world.path("host/data"), world.path("host/data-backup"));
    },
  ],
  "lose the data directory, or restore an older one": [
    3,
    (world) => {
      if (world.settingsFile !== "whole") return;
      mount(world);
      loseSpool(world);
      const { store, logs } = world.seen;
      const onHost = new Set(linesIn(logs));
      const shippedLive = new Set(linesIn(ofKind(store, "live", "upkeep")).filter((line) => onHost.has(line)));
      excuseDoubles(shippedLive, "lost cursor");
      // From here on the host numbers its live lines anew, so a reader cannot compare them with the snapshot's.
      for (const entry of world.snapshot?.stages ?? []) if (entry[1] === "next") entry[1] = "unknown";
      excuseUnprovableStarts(world);
      const { knownOnlyToLedger = [] } = world.host;
      excuseDoubles(
        knownOnlyToLedger.map((id) => world.lines.all[id]),
        "restore",
      );
      remove(world, "host/data");
      if (fs.existsSync(world.path("host/data-backup")))
        fs.renameSync(world.path("host/data-backup"), world.path("host/data"));
      const { pods, podCopies } = world.look();
      excuseDoubles(linesIn([...pods, ...podCopies]), "lost place");
      Object.assign(world.host, { followedPods: [], owesGap: false });
      Object.assign(world.host, { protected: {}, owedWarnings: [], warnedAtEdit: undefined, knownHome: undefined });
      return world.run();
    },
  ],
  "damage the spool": [
    2,
    (world, random) => {
      const { data, logs } = world.look();
      const file = random.pick(ofKind(data, "archive").filter(({ isDamaged }) => !isDamaged));
      if (!file) return;
      const onHost = new Set(linesIn(logs));
      // An encrypted archive is sealed again under a new name, so its chain keeps a gap too.
      if (file.name.endsWith(".age") || linesIn([file]).some((line) => !onHost.has(line))) world.hasLostArchive = true;
      // The first run may only find that an archive has rotted, and the second then seals it again.
      world.mayFailOnce = true;
      const path = world.path("host/data", file.name);
      if (random.chance(0.5)) return fs.rmSync(path);
      const bytes = fs.readFileSync(path);
      bytes[random.between(0, bytes.length - 11)] ^= 4;
      fs.writeFileSync(path, bytes);
      world.markDamaged(path);
    },
  ],
};
