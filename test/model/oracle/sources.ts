/** The lines of containers and of the source bucket reach the store, and a gap is reported if and only if one may exist. */
import { linesIn, ofKind, records } from "./survey.ts";

export const GAP = /gap in the log of the container /;

function checkStored(world, kind, lines, files) {
  const stored = new Set(linesIn(files));
  const owed = lines.filter((line) => !line.hasExpired && !line.wentWithDisk && !world.isDue(line));
  world.failFor(
    kind,
    owed.filter((line) => !stored.has(line)),
  );
}

/** Call it after a `maintain` or an `import` of the bucket that succeeded. */
export function checkBucketTaken(world) {
  const lines = [...world.objects.values()].flat();
  checkStored(world, "an object of the bucket was left behind", lines, ofKind(world.seen.store, "archive"));
  if (lines.length > 0) world.events.add("a bucket's line was archived");
}

/** Call it after a run that succeeded. */
export function checkPodsShipped(world) {
  const { pods, podCopies, store } = world.seen;
  const lines = linesIn([...pods, ...podCopies]);
  const files = world.setUp.isLive ? records(store) : ofKind(store, "archive", "upkeep");
  const elsewhere = world.homes.slice(0, -1).flatMap((home) => records(world.seen.stores.get(home)));
  checkStored(world, "a run that succeeded left a container's line behind", lines, [...files, ...elsewhere]);
  if (lines.length > 0) world.events.add("a container's line was shipped");
}

/** Call it after each `run` that had its settings. From the end of one on, the agent answers for the pods' lines. */
export function checkPodsCopied(world, { status, stderr }, folders) {
  const { host, seen } = world;
  if (GAP.test(stderr)) {
    if (!world.mayHaveGap) world.fail("a gap was reported where no file was deleted", stderr);
    world.events.add("a gap was reported");
    host.owesGap = false;
  }
  // A killed run may have kept its copy already. A line is spooled only after that.
  const spooled = new Set(linesIn(seen.data.filter(({ name }) => name.startsWith("spool/"))));
  for (const line of linesIn(seen.podCopies)) if (spooled.has(line)) line.wasCopied = true;
  if (status === "killed") return;
  if (host.owesGap) world.fail("the runtime deleted unread lines, and no gap was reported", stderr);
  host.followedPods = folders;
  for (const line of linesIn(seen.pods)) line.wasCopied = true;
}
