import fs from "node:fs";
import type { Command } from "commander";
import { CordwoodError } from "../../../core/errors.ts";
import type { Store } from "../../../core/store/store.ts";
import { contextOf } from "../common-options.ts";
import { openArchive } from "../read/open-archive.ts";

/** For commands whose success is a promise: a hold on a mistyped directory, or a check of it, would be a false one. */
export async function openExistingArchive(command: Command): Promise<Store> {
  const { archive } = await contextOf(command);
  if (archive.kind === "directory" && !fs.existsSync(archive.path)) {
    throw new CordwoodError(`there is no archive at ${archive.path}`, {
      advice: "Name the archive with --archive, CORDWOOD_ARCHIVE or the settings file.",
    });
  }
  return openArchive(command);
}
