/** Every double that the model allows. An excuse is for named lines, and for one more copy of each. */
import { DAY_MS } from "../machine/clock.ts";
import { countsOf } from "./lines.ts";
import { linesIn, ofKind, ofOwnHost } from "./survey.ts";

const EXCUSES = {
  copy: "`copy` left the line in several files, and another store or a later run sealed them",
  restore: "a restore from tar left nothing by which to tell a growing file from a new one that starts alike",
  "no proof": "the host lost its data directory, and the store cannot prove that a changed file's start is archived",
  "cut file":
    "keep_tail cut a log that was archived or shipped whole, and the ledger that knew of it was lost or not in use",
  "long silence": "upkeep archived the live line, and its host was then silent for over 45 days",
  "lost name":
    "the host lost its data directory, and with it the host or stream name under which it had archived the line",
  "other stream": "an import was told to put the file in another stream than it was archived in",
  "lost place": "the host lost its data directory, and with it its place in a container's files",
  "grown object": "an object grew whose archived start is encrypted, or was redacted by other rules",
  "lost cursor": "the host lost its data directory after it had shipped the line live",
};
const FORK = "the line was unsealed at a rollback or a clone, and both branches sealed it";

export function excuseDoubles(lines, excuse) {
  for (const line of lines) line.excuses.push(EXCUSES[excuse]);
}

/** No checksum in the store is of a file that holds only some of an archive's lines. */
export function excuseCutFiles({ store, logs }) {
  const archives = ofKind(ofOwnHost(store), "archive").map((each) => linesIn([each]));
  for (const lines of logs.map((file) => linesIn([file]))) {
    const whole = archives.find((all) => all.includes(lines[0]) && all.some((line) => !lines.includes(line))) ?? [];
    excuseDoubles(
      lines.filter((line) => whole.includes(line)),
      "cut file",
    );
  }
}

/** Upkeep keeps for 45 days the record by which readers hide its copy of a line, should the line's host come back. */
export function excuseLongSilences({ seen, clock }) {
  const archived = new Set(linesIn(ofKind(ofOwnHost(seen.store), "archive")));
  for (const line of new Set(linesIn(ofKind(seen.store, "upkeep")))) {
    line.salvagedMs ??= clock.trueMs;
    const isForgotten = clock.trueMs + clock.mostAheadMs - line.salvagedMs > 45 * DAY_MS;
    if (isForgotten && !archived.has(line) && !line.excuses.includes(EXCUSES["long silence"]))
      excuseDoubles([line], "long silence");
  }
}

/** A line's stage at each fork that may double it. To any other store than that of the time, every line is new. */
const stagesOf = ({ forks }, store) =>
  forks.map(({ stage, home }) => (home === store ? stage : "unknown")).filter((stage) => stage !== "sealed");

/** The hosts' archives have a line once. Upkeep, which cannot ask a silent host, may have made one more. */
export function checkStoredDoubles(world) {
  for (const [name, files] of world.seen.stores) {
    for (const [kind, maker] of Object.entries({ archive: "the host", upkeep: "upkeep" })) {
      const doubled = [];
      for (const [line, count] of countsOf(linesIn(ofKind(ofOwnHost(files), kind)))) {
        const reasons = [...stagesOf(line, name).map(() => FORK), ...line.excuses];
        if (count > line.times + reasons.length) doubled.push(line);
        else if (count > line.times) world.events.add(`a double was excused: ${reasons[0]}`);
      }
      world.failFor(`a line was doubled by ${maker}`, doubled, `in ${name}`);
    }
  }
}

/**
 * How many more times a reader may show a line that two branches of a host have had. Neither branch knows of the other,
 * and archives are never rewritten, so two archives of hosts show it twice. Otherwise it depends on the line's stage at
 * the fork:
 *
 * - "sealed": it was in an archive already, and no branch seals it again.
 * - "shipped": it was in a live object already, so it is shown once.
 * - "next": earlier lines of its file were. It is shown once if both branches shipped it live, as the same plain text
 *   and under one host name, because a reader can then compare them.
 * - "unknown": nothing ties the two copies together, and equal text is no evidence.
 */
function forkedCopies(forks, copies) {
  const [first] = copies;
  const hostOf = ({ file }) => file.name.split("/")[1];
  const isComparable = copies.every(
    (copy) =>
      copy.file.kind === "live" &&
      copy.isPlain &&
      copy.hasAddress === first.hasAddress &&
      hostOf(copy) === hostOf(first),
  );
  const untied = forks.filter((stage) => stage === "unknown" || (stage === "next" && !isComparable)).length;
  const archived = copies.filter(({ file }) => file.kind === "archive").length;
  return Math.min(forks.length, untied + Math.max(archived - 1, 0));
}

/** By line: how often a reader of these files may show it. */
export function readerLimits(files, store) {
  const copies = files.flatMap((file) => file.copies.map((copy) => ({ ...copy, file })));
  const limitOf = ([line, own]) => [
    line,
    Math.min(own.length, line.times + line.excuses.length + forkedCopies(stagesOf(line, store), own)),
  ];
  return new Map([...Map.groupBy(copies, ({ line }) => line)].map(limitOf));
}
