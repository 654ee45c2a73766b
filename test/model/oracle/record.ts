/** No line is lost, and nothing is deleted that a hold covers or that is too young to expire. */
import fs from "node:fs";
import { noteExpiry } from "./columns.ts";
import { checkStoredDoubles } from "./doubles.ts";
import { protectionOf } from "./privacy.ts";
import { checkPodsShipped, GAP } from "./sources.ts";
import { linesIn, ofKind, ofOwnHost, records } from "./survey.ts";

/** The lines that can still be had. A trial store keeps nothing safe. */
function safeLines({ stores, data, logs, clone, pods, podCopies }) {
  const homes = [...stores].flatMap(([name, files]) => (name === "trial" ? [] : records(files)));
  const spooled = data.filter(({ name }) => name.startsWith("spool/"));
  // What a killed run has copied from a container is taken back, and read again.
  const copied = linesIn(podCopies).filter(({ wasCopied }) => wasCopied);
  return new Set([...linesIn([...ofOwnHost(homes), ...spooled, ...logs, ...clone, ...pods]), ...copied]);
}

const isHeld = ({ holds, home }, { log, writtenMs, times }) =>
  holds.some(
    (hold) =>
      hold.home === home &&
      times === 1 &&
      (hold.log ?? log) === log &&
      hold.fromMs <= writtenMs &&
      writtenMs < hold.toMs,
  );

function checkDeletions(world, { before, after }) {
  for (const [name, earlier] of before.stores) {
    const files = after.stores.get(name);
    const stored = new Set(linesIn(records(files)));
    const gone = linesIn(records(earlier)).filter((line) => !stored.has(line));
    world.failFor(
      "a line was deleted from the store",
      gone.filter((line) => !world.isDue(line)),
    );
    if (name === world.home)
      world.failFor(
        "a held line was deleted",
        gone.filter((line) => isHeld(world, line)),
      );
    const names = new Set(files.map((file) => file.name));
    const removed = ofKind(earlier, "archive", "upkeep").filter((file) => !names.has(file.name));
    noteExpiry(world, removed);
    const expired = linesIn(removed);
    for (const line of expired) line.hasExpired ||= world.isDue(line);
    if (expired.length > 0) world.events.add("an archive expired");
  }
  if (linesIn(after.store).some((line) => world.isDue(line) && isHeld(world, line)))
    world.events.add("a hold kept an archive");
}

function checkDamage(world, { before, after }) {
  const known = new Set([...before.stores.values()].flat());
  const damaged = records([...after.stores.values()].flat()).find((file) => file.isDamaged && !known.has(file));
  if (damaged) world.fail("a stored object cannot be opened", `${damaged.name}: ${damaged.reason}`);
}

export function checkRecord(world, change) {
  checkDeletions(world, change);
  checkDamage(world, change);
  checkStoredDoubles(world);
  const left = safeLines(change.after);
  const mayGo = (line) => world.isDue(line) || world.setUp.rules[line.log]?.keepsOnHost;
  world.failFor(
    "a line was lost",
    [...safeLines(change.before)].filter((line) => !left.has(line) && !mayGo(line)),
  );
  const names = change.after.store.map(({ name }) => name);
  if (names.some((name) => name.startsWith("rollups/heads/"))) world.events.add("a roll-up was made");
  if (names.some((name) => name.endsWith(".tsr"))) world.events.add("the notary got a token");
  const salvaged = new Set(linesIn(ofKind(change.after.store, "upkeep")));
  if (salvaged.size > 0) world.events.add("upkeep archived live lines");
  const isIndexed = ({ name }) => names.includes(name.replace(/^archives(.*)\.log\.gz(\.age)?$/, "catalog$1.json"));
  const unindexed = ofKind(change.after.store, "archive").filter((file) => !isIndexed(file));
  if (linesIn(unindexed).some((line) => salvaged.has(line)))
    world.events.add("a salvaged line was also in an archive that had no catalog entry");
}

/** After a run that succeeded, the store has each line of a closed file, and with live lines on each whole line. */
function checkShipped(world) {
  const { logs, store, data } = world.seen;
  const own = ofOwnHost(store);
  const [archived, stored] = [ofKind(own, "archive", "upkeep"), records(own)].map((files) => new Set(linesIn(files)));
  const openInode = world.writerFd === undefined ? undefined : fs.fstatSync(world.writerFd).ino;
  for (const { name, copies } of logs) {
    const isOpen = name === "app/app.log" || fs.statSync(world.logPath(name)).ino === openInode;
    // In a mode that copies, a rotated file may be a copy of one whose lines were shipped, so no tick begins to read it.
    const isRead = name === "app/app.log" || !world.setUp.mode.includes("copy");
    if (isOpen && !(world.setUp.isLive && isRead)) continue;
    const owed = copies
      .map(({ line }) => line)
      .filter((line) => !line.hasExpired && !line.isUnfinished && !world.isDue(line));
    const missing = owed.filter(
      (line) => !(isOpen ? stored : archived).has(line) && !protectionOf(world, line.log).keepsOnHost,
    );
    world.failFor("a run that succeeded left a line behind", missing, `in ${name}`);
  }
  checkPodsShipped(world);
  const spooled = linesIn(records(data).filter(({ name }) => name.startsWith("spool/ready/")));
  if (world.homes.length === 1)
    world.failFor(
      "a run that succeeded left a line in the spool",
      spooled.filter((line) => !stored.has(line)),
    );
}

/** What was sealed before its log got `archive: false` stays in the spool, and every run says so. */
const isKeptInSpool = (world) =>
  linesIn(records(world.seen.data)).some(({ log }) => protectionOf(world, log).keepsOnHost);

/** Checks the exit status of an ordinary `run`, and that success means what it says. */
export function checkRun(world, { status, stderr }) {
  const appWaits = protectionOf(world, "app").waits;
  const isInDoubt = world.settingsFile !== "whole" || appWaits || protectionOf(world, "job").waits;
  if (isInDoubt) {
    if (appWaits && world.settingsFile !== "whole" && status !== 1)
      world.fail("a run without its settings did not fail", status);
    if (appWaits) world.events.add("a log had to wait");
  } else if (status === 0) {
    if (world.isMounted) checkShipped(world);
  } else if (GAP.test(stderr)) {
    if (world.isMounted && !world.mayFailOnce) checkPodsShipped(world);
  } else if (world.isMounted && !world.mayFailOnce && !isKeptInSpool(world)) {
    world.fail("a run failed for no reason", stderr);
  }
  if (world.isMounted && !isInDoubt) world.mayFailOnce = false;
}
