/** Opens the spool for a command, and finds or registers the destination of the command's archive. */

import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { plural } from "../../../core/base/units.ts";
import { formatLocation } from "../../../core/storage/store/location.ts";
import type { Context } from "../../system/context.ts";
import type { Reporter } from "../../system/reporter.ts";
import { Queue } from "../queue.ts";
import { Spool } from "../spool.ts";
import { SpoolWriter } from "../spool-writer.ts";
import {
  type DestinationNaming,
  destinationAt,
  type FoundStore,
  homeChangeFor,
  homeNamedBy,
  isSameStore,
  namesHomeMoreFirmly,
} from "./choose.ts";
import {
  type Destination,
  type Destinations,
  homeDestination,
  readDestinations,
  writeDestinations,
} from "./destinations.ts";
import { findStore, parentInodeOf } from "./find-store.ts";

/**
 * - `routine`: `run`, `rotate` and `ship`, which follow a change of the settings.
 * - `import`: never changes the host's home, and makes a directory store anew if it has been deleted.
 * - `one-off`: never changes the home.
 * - `accept`: the operator says that the archive, as it is now, is this host's home.
 */
export type Purpose = "routine" | "import" | "one-off" | "accept";

export interface OpenSpool {
  readonly writer: SpoolWriter;
  readonly destination: Destination;
  readonly queue: Queue;
  readonly destinations: Destinations;
  readonly hasWarnedOfOtherQueues: boolean;
}

interface DestinationPlan {
  readonly destinations: Destinations;
  readonly destination: Destination;
  readonly transfers: ReadonlyArray<{ readonly from: Destination; readonly manner: "move" | "copy" }>;
  readonly isNew: boolean;
  readonly replacesDeletedStore: boolean;
}

/** The same store under a new path keeps its destination, so that nothing is sealed for it again. */
function movedDestination(known: Destinations, found: FoundStore): Destination | undefined {
  return known.all.find(
    ({ storeId, location }) => !!storeId && storeId === found.id && findStore(location).id !== storeId,
  );
}

function newDestination(known: Destinations, location: string): Destination {
  const id = randomBytes(4).toString("hex");
  return { id, location, queueSuffix: known.all.length === 0 ? "" : `-${id}`, createdMs: Date.now() };
}

function planFor(known: Destinations, context: Context, purpose: Purpose): DestinationPlan {
  const location = formatLocation(context.archive);
  const found = findStore(location);
  const atLocation = destinationAt(known, location, found);
  const isOtherStore = atLocation !== undefined && !isSameStore(atLocation, found);
  const wasDeleted = purpose === "import" && isOtherStore && wasStoreDeleted(atLocation);
  const isReplaced = isOtherStore && (purpose === "accept" || wasDeleted);
  const moved = !atLocation || isOtherStore ? movedDestination(known, found) : undefined;
  const existing = (moved && { ...moved, location }) ?? (isReplaced ? undefined : atLocation);
  const destination = existing ?? newDestination(known, location);
  const all = existing
    ? known.all.map((each) => (each.id === existing.id ? existing : each))
    : [...known.all, destination];

  const naming: DestinationNaming = { namedBy: context.archiveNamedBy, settingsFile: context.settingsFile };
  const oldHome = homeDestination(known);
  const plan = { destination, isNew: !existing, replacesDeletedStore: wasDeleted && !existing };
  if (!known.home || !oldHome)
    return { ...plan, destinations: { all, home: homeNamedBy(destination, naming) }, transfers: [] };
  const homeSettingsExist = oldHome.id !== destination.id && fs.existsSync(known.home.settingsFile ?? "");
  const change =
    purpose === "accept"
      ? "move"
      : purpose !== "routine"
        ? "one-off"
        : homeChangeFor(known.home, naming, homeSettingsExist);
  if (oldHome.id !== destination.id && change === "one-off")
    return { ...plan, destinations: { ...known, all }, transfers: [] };
  const isSameHome = oldHome.location === location;
  const home =
    isSameHome && (purpose === "one-off" || !namesHomeMoreFirmly(known.home, naming))
      ? { ...known.home, id: destination.id }
      : homeNamedBy(destination, naming);
  // The destinations that hand over their queues. If different disks are mounted at one path in turn, each keeps its
  // own.
  const queueDonors = new Set([
    isSameHome && purpose !== "accept" ? undefined : oldHome,
    isReplaced && purpose === "accept" ? atLocation : undefined,
    ...(purpose === "accept" ? known.all.filter(({ wasHome }) => wasHome) : []),
  ]);
  const transfers = [...queueDonors].flatMap((from) =>
    from && from.id !== destination.id && change !== "one-off" ? { from, manner: change } : [],
  );
  return { ...plan, destinations: { all: all.map((each) => afterTransfers(each, transfers)), home }, transfers };
}

function afterTransfers(destination: Destination, transfers: DestinationPlan["transfers"]): Destination {
  const transfer = transfers.find(({ from }) => from.id === destination.id);
  return transfer ? { ...destination, wasHome: transfer.manner === "copy" || undefined } : destination;
}

/**
 * True when the store's directory is gone but the folder above it is unchanged, which shows that the store was deleted
 * and that no disk is missing.
 */
function wasStoreDeleted({ location, parentInode }: Destination): boolean {
  return !fs.existsSync(location) && parentInode === parentInodeOf(location);
}

async function carryOut(
  writer: SpoolWriter,
  known: Destinations,
  plan: DestinationPlan,
  { reporter }: Context,
): Promise<void> {
  const { destination, destinations, transfers } = plan;
  // The old home stays on record until its archives are handed over, so that the next run finishes a killed transfer.
  const all = destinations.all.map((each) => transfers.find(({ from }) => from.id === each.id)?.from ?? each);
  if (transfers.length > 0) await writeDestinations(writer.spool, { all, home: known.home });
  for (const { from, manner } of transfers) {
    const count = await (await import("./transfer.ts")).transferQueue(writer, from, destination, manner);
    const previous = from.location === destination.location ? "the store that was there before" : from.location;
    reporter.info(
      from.id !== known.home?.id && from.wasHome
        ? `The spool no longer keeps ${plural(count, "archive")} for ${previous}. ${destination.location} has taken its place.`
        : `This host now archives to ${destination.location}, in place of ${previous}. It gets ${plural(count, "archive")} from the spool, and the next run adds the rotated files that are still on this host. What was shipped before stays where it is.`,
    );
  }
  await writeDestinations(writer.spool, destinations);
  if (plan.replacesDeletedStore)
    reporter.warn(
      `the archive that was at ${destination.location} is gone, so a new one is started there, which later runs use too`,
      "If the old one was only moved, put it back with the new one's archives copied into it: docs/guides/recovery.md.",
    );
  if (plan.isNew || transfers.length > 0) warnOfOtherQueues(writer.spool, destinations, destination, reporter);
}

export function warnOfOtherQueues(spool: Spool, { all }: Destinations, current: Destination, reporter: Reporter): void {
  for (const { id, location, queueSuffix } of all) {
    const queue = new Queue(spool, queueSuffix);
    const count = id === current.id ? 0 : queue.archives().length;
    if (count === 0) continue;
    reporter.warn(
      `${queue.folder} holds ${plural(count, "archive")} for ${location}, which this command does not ship`,
      `${location === current.location ? "They are for the store that was at that path before: put it back" : `Send them with \`cordwood ship --archive ${location}\``}. If this host has left that archive for good, run \`cordwood ship --accept-archive\` with the new one.`,
    );
  }
}

/** Takes the spool's lock only when something must be finished or changed, as most runs only read. */
export async function openSpool(context: Context, purpose: Purpose = "routine"): Promise<OpenSpool> {
  const spool = new Spool(context.dataDir);
  const writer = new SpoolWriter(spool, context.reporter);
  try {
    await spool.prepare();
    let known = readDestinations(spool);
    let plan = known && planFor(known, context, purpose);
    const isSettled = JSON.stringify(plan?.destinations) === JSON.stringify(known) && plan?.transfers.length === 0;
    if (!plan || !isSettled || writer.hasStagedFiles || writer.needsMigration) {
      await writer.lock();
      const { version1Changes } = writer.ledger;
      if (version1Changes) await (await import("../migrate-v1.ts")).migrateVersion1(writer, version1Changes, context);
      known = readDestinations(spool) ?? { all: [] };
      plan = planFor(known, context, purpose);
      await new Queue(spool, plan.destination.queueSuffix).prepare();
      await carryOut(writer, known, plan, context);
    }
    const { destination, destinations } = plan;
    return {
      writer,
      destination,
      destinations,
      queue: new Queue(spool, destination.queueSuffix),
      hasWarnedOfOtherQueues: plan.isNew || plan.transfers.length > 0,
    };
  } catch (error) {
    throw spool.explainWriteError(error);
  } finally {
    writer.unlock();
  }
}
