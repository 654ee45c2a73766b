/** Answers, from the ledger and without reading a file, whether the file is sealed and whether it may be deleted. */
import type { BigIntStats } from "node:fs";
import { CordwoodError } from "../../core/base/errors.ts";
import { configuredHome } from "../spool/destinations/choose.ts";
import { type Destination, type Destinations, homeDestination } from "../spool/destinations/destinations.ts";
import { LiveCursors } from "../spool/live-cursors.ts";
import { needsRenewal, type SealedRecord, SealedRecords } from "../spool/records.ts";
import type { SpoolWriter } from "../spool/spool-writer.ts";
import { fingerprint } from "../system/files/fingerprint.ts";
import { ArchivePresence } from "./archive-presence.ts";

/** The ledger's table of the logs and source patterns that the host's routine runs archive. */
const HOME_LOGS = "home-logs";

/** The ledger's table of the names under which the host's routine runs have archived. */
const OWN_HOSTS = "own-hosts";

export type SealState = "unsealed" | "sealed" | "sealed but for an open line" | NonNullable<SealedRecord["skipped"]>;

/** The files that are sealed for one destination. */
export class SealedFiles {
  readonly destination: Destination;
  readonly presence: ArchivePresence;
  /** Records of files that still exist, and that would soon be forgotten. The sealer renews them. */
  readonly dueForRenewal = new Set<SealedRecord>();
  readonly #writer: SpoolWriter;
  readonly #host: string;

  constructor(writer: SpoolWriter, destination: Destination, host: string) {
    this.#writer = writer;
    this.#host = host;
    this.destination = destination;
    this.presence = new ArchivePresence(writer, destination);
  }

  get records(): SealedRecords {
    return new SealedRecords(this.#writer.ledger, this.destination.id);
  }

  get liveCursors(): LiveCursors {
    return new LiveCursors(this.#writer.ledger, this.destination.id);
  }

  /** True for the host's name, and for each name that it had before. */
  isOwnHost(name: string): boolean {
    return name === this.#host || this.#writer.ledger.get(OWN_HOSTS, name) !== undefined;
  }

  /** The record of an unchanged file. A file that was imported under another host's name is not sealed for this host. */
  recordOf(stats: BigIntStats): SealedRecord | undefined {
    const own = this.records
      .of(fingerprint(stats))
      .filter(({ input, origin }) => input !== "import" || this.isOwnHost(origin.host));
    return own.find(({ skipped, hasOpenLine }) => !skipped && !hasOpenLine) ?? own[0];
  }

  /** Call it for each file that an input finds, so that the ledger never forgets a file that still exists. */
  noteFile(stats: BigIntStats): void {
    const record = this.recordOf(stats);
    if (record && needsRenewal(record)) this.dueForRenewal.add(record);
  }

  stateOf(stats: BigIntStats): SealState {
    const record = this.recordOf(stats);
    if (!record || record.ranges.some((range) => this.presence.needsSealing(range))) return "unsealed";
    return record.skipped ?? (record.hasOpenLine ? "sealed but for an open line" : "sealed");
  }

  /** Reads a file's archives, as far as they are on this host. Throws when one of them is damaged. */
  async checkArchivesIntact(stats: BigIntStats): Promise<void> {
    for (const key of this.recordOf(stats)?.ranges.flatMap(({ keys }) => keys) ?? [])
      await this.presence.checkIntact(key);
  }
}

/**
 * The home is the archive that the host's routine runs use. A command that names another archive, or none, must not
 * delete a file that the home has yet to get. This class records which logs belong to the home. A `log` is the path of
 * a live log, or the pattern of a source.
 */
export class HomeGuard {
  readonly #writer: SpoolWriter;
  readonly #host: string;
  #isHostNew = false;
  readonly #isHomeRun: boolean;
  readonly #home: SealedFiles | undefined;
  readonly #newLogs = new Set<string>();

  /** `current` is the destination that the command seals for, if it seals at all. */
  constructor(writer: SpoolWriter, destinations: Destinations, current: Destination | undefined, host: string) {
    const home = configuredHome(destinations);
    this.#writer = writer;
    this.#host = host;
    this.#isHomeRun = current !== undefined && current.location === homeDestination(destinations)?.location;
    this.#home = home && !this.#isHomeRun ? new SealedFiles(writer, home, host) : undefined;
  }

  /** Call it for each log that the command archives. */
  noteLog(log: string): void {
    if (this.#isHomeRun && !this.#isHomeLog(log)) this.#newLogs.add(log);
    this.#isHostNew = this.#isHomeRun && this.#writer.ledger.get(OWN_HOSTS, this.#host) === undefined;
  }

  get hasNewLogs(): boolean {
    return this.#newLogs.size > 0 || this.#isHostNew;
  }

  /** Call it with the spool's lock, before a commit. */
  saveNewLogs(): void {
    for (const log of this.#newLogs) this.#writer.ledger.set(HOME_LOGS, log, 1);
    this.#newLogs.clear();
    if (this.#isHostNew) this.#writer.ledger.set(OWN_HOSTS, this.#host, 1);
    this.#isHostNew = false;
  }

  /** The files that are sealed for the home, if the home must have this log's files before they may be deleted. */
  homeOf(log: string): SealedFiles | undefined {
    return this.#home && this.#isHomeLog(log) ? this.#home : undefined;
  }

  #isHomeLog(log: string): boolean {
    return this.#writer.ledger.get(HOME_LOGS, log) !== undefined;
  }
}

/** The warning for a file that `HomeGuard` keeps. */
export function keptForHome(path: string, { destination }: SealedFiles): CordwoodError {
  return new CordwoodError(
    `${path} is kept, because this host's own archive ${destination.location} does not have it yet`,
    {
      advice:
        "The next run with the usual settings archives and removes it. If this host has a new archive for good, run `cordwood ship --accept-archive` with that archive.",
    },
  );
}
