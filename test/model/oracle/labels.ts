/** A line has the label `team` that the settings gave its log when it was sealed or shipped live. */
import { linesIn, ofKind } from "./survey.ts";

export const TEAMS = ["red", "green", "blue"];

const teamOf = ({ settingsFile, setUp: { teams } }, log) =>
  settingsFile === "whole" ? (teams[log] ?? teams.top) : undefined;

const everywhere = ({ stores, data }) => [...[...stores.values()].flat(), ...data];

/** Checks the label in each new archive's manifest, and notes in `liveTeams` the labels with which a line went live. */
export function checkLabels(world, { args, before, after }) {
  const earlier = everywhere(before);
  const known = new Set(earlier);
  const added = everywhere(after).filter((file) => !known.has(file));
  for (const line of linesIn(ofKind(added, "live"))) {
    line.liveTeams ??= new Set();
    const isMoved = ofKind(earlier, "live").some((file) => file.copies.some((copy) => copy.line === line));
    if (!isMoved || line.forks.length + line.excuses.length > 0 || world.homes.length > 1)
      line.liveTeams.add(teamOf(world, line.log));
  }
  // A sealed archive keeps its label on its way to the store, also when it is encrypted there.
  const sealed = new Set(linesIn([...ofKind(earlier, "archive"), ...earlier.filter(({ isPending }) => isPending)]));
  for (const file of ofKind(added, "archive")) {
    const lines = linesIn([file]).filter((line) => !sealed.has(line));
    // An imported copy of a log need not match the log's rule.
    const isAllowed = ({ log }) =>
      file.team === teamOf(world, log) || (args[0] === "import" && file.team === teamOf(world));
    world.failFor(
      "an archive has the wrong label",
      lines.filter((line) => !isAllowed(line)),
      `${file.team} in ${file.name}`,
    );
  }
  for (const file of ofKind(added, "upkeep")) {
    const changed = linesIn([file]).filter(({ liveTeams }) => !liveTeams.has(file.team));
    world.failFor("upkeep changed a live line's label", changed, `to ${file.team} in ${file.name}`);
  }
}

/** Of the lines in some stored files, those that `--label team=TEAM` must give, and those that it may give. */
export function linesOfTeam(files, team) {
  const archives = ofKind(files, "archive");
  const archived = new Set(linesIn(archives));
  const labelled = linesIn(archives.filter((file) => file.team === team));
  const live = linesIn(ofKind(files, "live", "upkeep")).filter(({ liveTeams }) => liveTeams.has(team));
  const owed = [...labelled, ...live.filter((line) => line.liveTeams.size === 1 && !archived.has(line))];
  return { owed, allowed: new Set([...labelled, ...live]) };
}
