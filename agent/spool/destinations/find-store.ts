/** Looks at a directory store without opening it, to notice a disk that is not mounted. */

import fs from "node:fs";
import { dirname, join } from "node:path";
import { CordwoodError, unless, withErrorContext } from "../../../core/base/errors.ts";
import { ARCHIVES } from "../../../core/storage/archive/keys.ts";
import { capabilitiesOf } from "../../../core/storage/store/capabilities.ts";
import { IDENTITY_FILE } from "../../../core/storage/store/directory-layout.ts";
import { formatLocation, parseLocation } from "../../../core/storage/store/location.ts";
import type { Context } from "../../system/context.ts";
import { inodeOf } from "../../system/files/fingerprint.ts";
import { parseJsonLine } from "../../system/ledger/transaction-log.ts";
import { Queue } from "../queue.ts";
import { Spool } from "../spool.ts";
import { destinationAt, type FoundStore, isSameStore } from "./choose.ts";
import { type Destination, readDestinations } from "./destinations.ts";

/** Errors that mean that the store cannot be seen now. Shipping reports them. */
export const UNREACHABLE = ["ENOENT", "ENOTDIR", "EACCES", "EPERM", "ELOOP", "EIO", "ESTALE", "ENOTCONN", "EHOSTDOWN"];

export function findStore(location: string): FoundStore {
  if (!capabilitiesOf(parseLocation(location)).localPath) return { id: undefined, hasArchives: true };
  const text = unless(UNREACHABLE, () => fs.readFileSync(join(location, IDENTITY_FILE), "utf8"));
  const id = (parseJsonLine(text ?? "") as { id?: string } | undefined)?.id;
  return { id, hasArchives: fs.existsSync(join(location, ARCHIVES)) };
}

/**
 * The identity of the folder above a store. It changes when a disk that belongs there, or higher up, is not mounted.
 */
export function parentInodeOf(location: string): string | undefined {
  return unless(UNREACHABLE, () => inodeOf(fs.statSync(dirname(location), { bigint: true })));
}

/** Throws when the destination's directory is not the store that this host has shipped to before. */
export function checkSameStore(destination: Destination): void {
  const found = findStore(destination.location);
  if (isSameStore(destination, found)) return;
  const identityFile = join(destination.location, IDENTITY_FILE);
  const read = (): unknown => unless(["ENOENT", "ENOTDIR"], () => fs.readFileSync(identityFile));
  withErrorContext(`cannot read ${identityFile}`, read, "Check the archive's disk and permissions.");
  const isEmpty = found.id === undefined && !found.hasArchives;
  const problem = isEmpty
    ? "is empty or absent, but this host has shipped to it"
    : "is not the one that this host has shipped to";
  throw new CordwoodError(`the archive ${destination.location} ${problem}`, {
    advice:
      "Nothing was written there, and archives wait in the spool. Mount its disk, or if this is a new archive, run `cordwood ship --accept-archive`.",
  });
}

/** The destination of a context's archive, if the spool has one that this user may see. It changes nothing. */
export function knownDestination({ dataDir, archive }: Context): Destination | undefined {
  const known = unless(["EACCES"], () => readDestinations(new Spool(dataDir)));
  const location = formatLocation(archive);
  return known && destinationAt(known, location, findStore(location));
}

/** For commands that use the store without the spool. Throws as `checkSameStore` does. */
export function checkArchiveIsMounted(context: Context): void {
  const destination = capabilitiesOf(context.archive).localPath ? knownDestination(context) : undefined;
  if (destination) checkSameStore(destination);
}

export function isStoreMissing(context: Context): boolean {
  const destination = knownDestination(context);
  return destination !== undefined && !isSameStore(destination, findStore(destination.location));
}

/** The queue of a context's archive, for reading only. Undefined when nothing has been sealed for that archive. */
export function knownQueue(context: Context): Queue | undefined {
  const spool = new Spool(context.dataDir);
  const suffix = readDestinations(spool) ? knownDestination(context)?.queueSuffix : "";
  return suffix === undefined ? undefined : new Queue(spool, suffix);
}

/** Every queue of a spool, for reading only. A spool of the first release does not say where its one queue goes. */
export function allQueues(dataDir: string): Array<{ readonly location: string | undefined; readonly queue: Queue }> {
  const spool = new Spool(dataDir);
  const all = readDestinations(spool)?.all ?? [{ location: undefined, queueSuffix: "" }];
  return all.map(({ location, queueSuffix }) => ({ location, queue: new Queue(spool, queueSuffix) }));
}
