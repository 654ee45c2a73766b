/**
 * Decides which destination a command uses, and whether the host has a new home: the destination of its routine runs.
 * Nothing here touches the disk.
 */
import type { ArchiveNamer } from "../../system/context.ts";
import { type Destination, type Destinations, type Home, homeDestination } from "./destinations.ts";

/** What is at a directory's path now. A bucket always counts as `{ id: undefined, hasArchives: true }`. */
export interface FoundStore {
  readonly id: string | undefined;
  readonly hasArchives: boolean;
}

/** True when the store that is there now is the destination's own, or the destination has never been shipped to. */
export function isSameStore({ storeId }: Destination, found: FoundStore): boolean {
  return storeId === "" ? found.hasArchives : storeId === undefined || storeId === found.id;
}

/**
 * The destination at a location. One path has several destinations if different disks have been mounted there. If the
 * present disk is none of those, this gives the latest destination.
 */
export function destinationAt(known: Destinations, location: string, found: FoundStore): Destination | undefined {
  const atLocation = known.all.filter((each) => each.location === location);
  return atLocation.findLast((each) => isSameStore(each, found)) ?? atLocation.at(-1);
}

export interface DestinationNaming {
  readonly namedBy: ArchiveNamer;
  readonly settingsFile: string | undefined;
}

/**
 * What happens to the archives that wait for the old home when a command names another archive:
 * - `move`: the settings have changed, so the archives go to the new home instead.
 * - `copy`: the change may be for one command only, so the archives go to both.
 * - `one-off`: the home stays, and its archives wait for it.
 */
export type HomeChange = "move" | "copy" | "one-off";

export function homeChangeFor(home: Home, naming: DestinationNaming, homeSettingsExist: boolean): HomeChange {
  if (naming.namedBy === "flag" || naming.namedBy === "default") return "one-off";
  if (home.namedBy === "default" || home.namedBy === "unknown") return "move";
  if (home.namedBy !== "settings") return "copy";
  const isSameFile = naming.settingsFile === home.settingsFile || !homeSettingsExist;
  return naming.namedBy === "settings" && isSameFile ? "move" : "one-off";
}

const STRENGTH: ReadonlyArray<Home["namedBy"]> = ["unknown", "default", "flag", "environment", "settings"];

export function homeNamedBy({ id }: Destination, { namedBy, settingsFile }: DestinationNaming): Home {
  return { id, namedBy, settingsFile: namedBy === "settings" ? settingsFile : undefined };
}

/**
 * True when the home is now named in a more lasting way than is on record, as when the settings name an archive that
 * only a flag named before.
 */
export function namesHomeMoreFirmly(home: Home, { namedBy }: DestinationNaming): boolean {
  return STRENGTH.indexOf(namedBy) > STRENGTH.indexOf(home.namedBy);
}

/**
 * The home, if the settings or the environment name it. Such a home must get a log's lines even when a one-off command
 * sends them to another archive.
 */
export function configuredHome(known: Destinations): Destination | undefined {
  const namedBy = known.home?.namedBy;
  return namedBy === "settings" || namedBy === "environment" ? homeDestination(known) : undefined;
}
