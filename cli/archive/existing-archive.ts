import type { Command } from "commander";
import { CordwoodError } from "../../core/base/errors.ts";
import { formatLocation } from "../../core/storage/store/location.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { contextOf } from "../common-options.ts";
import { NAME_THE_ARCHIVE, openArchive, refusePlaceAboveStores } from "../read/open-archive.ts";

/**
 * Opens the store, and fails if its directory does not exist or only has archives below it. A hold or a check on a mistyped directory must not seem
 * to succeed.
 */
export async function openExistingArchive(command: Command): Promise<Store> {
  const { archive, openStore } = await contextOf(command);
  if (!(await (await openStore()).exists()))
    throw new CordwoodError(`there is no archive at ${formatLocation(archive)}`, { advice: NAME_THE_ARCHIVE });
  const store = await openArchive(command);
  await refusePlaceAboveStores(command, store);
  return store;
}
