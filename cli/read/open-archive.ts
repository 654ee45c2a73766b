import fs from "node:fs";
import type { Command } from "commander";
import { isStoreMissing, knownDestination } from "../../agent/spool/destinations/find-store.ts";
import { type Context, createContext } from "../../agent/system/context.ts";
import { withParsersOf } from "../../agent/system/own-parsers.ts";
import { keepHeapSmall } from "../../agent/system/v8-tuning.ts";
import { CordwoodError, unless } from "../../core/base/errors.ts";
import { shellWord } from "../../core/base/shell-word.ts";
import { escapeControlCharacters } from "../../core/base/text.ts";
import { plural } from "../../core/base/units.ts";
import { ARCHIVES, LIVE } from "../../core/storage/archive/keys.ts";
import { resultOrError } from "../../core/storage/catalog/archive.ts";
import { storesBelow } from "../../core/storage/catalog/stores-below.ts";
import { REPORTS } from "../../core/storage/reports/report.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import { formatLocation } from "../../core/storage/store/location.ts";
import { areSeveral, type Stores } from "../../core/storage/store/several.ts";
import { type Store, StoreError } from "../../core/storage/store/store.ts";
import { contextOf, namedArchivesOf } from "../common-options.ts";
import { printWarning } from "../output.ts";
import type { UnreadReport } from "./unread-report.ts";

export const NAME_THE_ARCHIVE = "Name the archive with --archive, CORDWOOD_ARCHIVE or the settings file.";

/** The store as a reader sees it, whose credentials may be limited to the streams of the command's --stream. */
async function openForReading(context: Context, command: Command): Promise<Store> {
  const store = await context.openStore();
  if (!store.capabilities.policyScope) return withParsersOf(context, store);
  const { withinPolicy } = await import("../../core/reading/access/within-policy.ts");
  return withParsersOf(context, withinPolicy(store, [command.opts().stream ?? []].flat(), printWarning));
}

/** Opens the store for reading. Warns of a missing directory, so that a mistyped path is not taken for an empty archive. */
export async function openArchive(command: Command): Promise<Store> {
  const context = await contextOf(command);
  const { archive } = context;
  const advice = NAME_THE_ARCHIVE;
  const { localPath } = capabilitiesOf(archive);
  if (localPath) {
    const stats = unless(["ENOENT", "ENOTDIR"], () => fs.statSync(localPath));
    if (!stats) printWarning(`nothing has been archived in ${localPath}: there is no such directory`, advice);
    else if (!stats.isDirectory()) throw new CordwoodError(`the archive ${localPath} is not a directory`, { advice });
    else if (isStoreMissing(context))
      printWarning(`${localPath} is not the archive that this host has shipped to`, "Check that its disk is mounted.");
  }
  keepHeapSmall();
  const store = await openForReading(context, command);
  if (!localPath && !(await store.exists()))
    printWarning(`nothing has been archived in ${store.location}: there is no such folder`, advice);
  return store;
}

async function hasAnyOf(store: Store, folders: readonly string[]): Promise<boolean> {
  for (const folder of folders) for await (const _ of store.folders(folder)) return true;
  return false;
}

const hasLogs = (store: Store): Promise<boolean> => hasAnyOf(store, [ARCHIVES, LIVE]);

/** Set if the store is only the bucket or folder above other stores: it has no logs, and no host ships to it. */
export async function storesBelowError(context: Context, store: Store): Promise<CordwoodError | undefined> {
  const below = (await hasLogs(store)) ? [] : await storesBelow(store);
  if (below.length === 0 || knownDestination(context) || (await hasAnyOf(store, [REPORTS]))) return undefined;
  const flags = below.map((place) => `--archive ${escapeControlCharacters(shellWord(place))}`).join(" ");
  return new CordwoodError(`${store.location} is not an archive, but has ${plural(below.length, "archive")} below it`, {
    advice: `Name those that you want: ${flags}. If it is a new archive, ship or import something to it first.`,
  });
}

/**
 * Throws the error of `storesBelowError`, so that such a place is not taken for an empty archive. Several stores are
 * checked on opening.
 */
export async function refusePlaceAboveStores(command: Command, stores: Stores): Promise<void> {
  if (areSeveral(stores)) return;
  // If the store cannot be listed, the command's own work says so.
  const [above] = await resultOrError(storesBelowError(await contextOf(command), stores));
  if (above) throw above;
}

/** Beside other stores, a mistyped one would go unnoticed, because the answer would not be empty. So it is an error. */
async function openOneOfSeveral(context: Context, command: Command): Promise<Store> {
  const store = await openForReading(context, command);
  if (!(await store.exists())) throw new CordwoodError("there is no such folder", { advice: "Check its --archive." });
  if (store.capabilities.localPath && isStoreMissing(context))
    throw new CordwoodError("it is not the archive that this host has shipped to", {
      advice: "Check that its disk is mounted.",
    });
  if (!(await hasLogs(store))) {
    const above = await storesBelowError(context, store);
    throw (
      above ?? new CordwoodError("nothing has been archived there", { advice: "Check its --archive, or leave it out." })
    );
  }
  return store;
}

/**
 * Opens each store that --archive names. If there are several, a store that cannot be read goes to `report` and is left
 * out. Without `report`, as for a command that runs indefinitely, that is an error.
 */
export async function openArchives(command: Command, report?: UnreadReport): Promise<Stores> {
  const named = namedArchivesOf(command);
  if (named.length < 2) return openArchive(command);
  const { choices, reporter, settings } = await contextOf(command);
  const open = async (archive: string): Promise<Store[]> => {
    const context = await createContext({ ...choices, archive }, reporter, settings);
    try {
      return [await openOneOfSeveral(context, command)];
    } catch (cause) {
      if (!(cause instanceof CordwoodError)) throw cause;
      const message = `cannot read the archive ${formatLocation(context.archive)}: ${cause.message}`;
      const error = new StoreError(message, { advice: cause.advice, cause });
      if (!report) throw error;
      report.addStore(error);
      return [];
    }
  };
  keepHeapSmall();
  const [first, ...rest] = (await Promise.all(named.map(open))).flat();
  if (!first) throw new StoreError("none of the archives can be read");
  return [first, ...rest];
}
