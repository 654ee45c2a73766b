/** Rotation's view of the archive: which rotated files must be sealed, and which may be deleted. */

import type { BigIntStats } from "node:fs";
import { unless } from "../../../core/base/errors.ts";
import { ProtectionMemory } from "../../seal/protection-memory.ts";
import { HomeGuard, SealedFiles, type SealState } from "../../seal/sealed-files.ts";
import { Sealer } from "../../seal/sealer.ts";
import { homeDestination, readDestinations } from "../../spool/destinations/destinations.ts";
import { Spool } from "../../spool/spool.ts";
import { SpoolWriter } from "../../spool/spool-writer.ts";
import type { Context } from "../../system/context.ts";
import type { Messages } from "../../system/messages.ts";

/**
 * - `seal`: rotated files are sealed into the spool.
 * - `keep`: the settings could not be read, so nothing is sealed, and only what was sealed before is removed.
 * - `off`: no archive is named. Only the logs that this host usually archives are kept until they are sealed.
 */
export type ArchiveMode = "seal" | "keep" | "off";

interface LogOfArchive {
  readonly source: string;
  readonly isArchived: boolean;
}

export class Archiving {
  /** Undefined unless the mode is `seal`, and also when the spool cannot be opened, which has been reported. */
  readonly sealer: Sealer | undefined;
  readonly #mode: ArchiveMode;
  readonly #sealed: SealedFiles | undefined;
  readonly #homeGuard: HomeGuard | undefined;

  private constructor(mode: ArchiveMode, parts: { sealer?: Sealer; sealed?: SealedFiles; homeGuard?: HomeGuard } = {}) {
    this.#mode = mode;
    this.sealer = parts.sealer;
    this.#sealed = parts.sealed;
    this.#homeGuard = parts.homeGuard;
  }

  /** When the spool cannot be opened, rotation still goes on. No file then counts as sealed, so all are kept. */
  static async open(
    context: Context,
    mode: ArchiveMode,
    { isDryRun, mayAskBucket }: { isDryRun: boolean; mayAskBucket: boolean },
    messages: Messages,
  ): Promise<Archiving> {
    if (isDryRun) return new Archiving(mode);
    try {
      const lostSettings = mode === "keep" ? undefined : new ProtectionMemory(context).lostSettingsError;
      if (lostSettings) messages.fail(lostSettings);
      if (mode === "seal") {
        const sealer = await Sealer.open(context, { mayAskBucket });
        return new Archiving(mode, { sealer, sealed: sealer.sealed, homeGuard: sealer.homeGuard });
      }
      const writer = new SpoolWriter(new Spool(context.dataDir), context.reporter);
      const destinations = unless(["EACCES"], () => readDestinations(writer.spool));
      const home = destinations && homeDestination(destinations);
      if (!home) return new Archiving(mode);
      if (mode === "keep") return new Archiving(mode, { sealed: new SealedFiles(writer, home, context.host) });
      return new Archiving(mode, { homeGuard: new HomeGuard(writer, destinations, undefined, context.host) });
    } catch (error) {
      messages.fail(error);
      return new Archiving(mode === "off" ? "keep" : mode);
    }
  }

  close(): void {
    this.sealer?.close();
  }

  /** True when the log's rotated files belong in an archive, whether or not this run can put them there. */
  wantsLog(source: string): boolean {
    return this.#mode !== "off" || this.#homeGuard?.homeOf(source) !== undefined;
  }

  /** Records that this host archives the log, so that a run without its settings deletes none of the log's files. */
  noteLog(source: string): void {
    this.#homeGuard?.noteLog(source);
  }

  /**
   * Whether the file is sealed for this run's archive. An empty file, and a log that is not archived, count as sealed.
   */
  stateOf({ isArchived }: LogOfArchive, stats: BigIntStats): SealState {
    if (!isArchived || this.#mode === "off" || !stats.isFile() || stats.size === 0n) return "sealed";
    return this.#sealed?.stateOf(stats) ?? "unsealed";
  }

  /** The host's usual archive (its home), if this run uses another archive or none, and the home lacks the file. */
  homeThatLacks({ isArchived, source }: LogOfArchive, stats: BigIntStats): SealedFiles | undefined {
    const home = isArchived && stats.isFile() && stats.size > 0n ? this.#homeGuard?.homeOf(source) : undefined;
    return home?.stateOf(stats) === "sealed" ? undefined : home;
  }

  /** True when every archive that the file belongs to has all of it, in the spool or in the store. */
  isFullySealed(log: LogOfArchive, stats: BigIntStats): boolean {
    return this.stateOf(log, stats) === "sealed" && !this.homeThatLacks(log, stats);
  }

  /** Call it just before a sealed file is deleted. Throws when one of the file's archives is damaged. */
  async checkArchivesIntact({ isArchived, source }: LogOfArchive, stats: BigIntStats): Promise<void> {
    if (!isArchived) return;
    for (const sealed of [this.#sealed, this.#homeGuard?.homeOf(source)]) await sealed?.checkArchivesIntact(stats);
  }
}
