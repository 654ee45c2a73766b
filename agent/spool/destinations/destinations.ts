/** The file `destinations.json`, which lists the stores that this spool has sealed for. */
import fs from "node:fs";
import { DamagedError, NewerFormatError, unless } from "../../../core/base/errors.ts";
import { replaceFile } from "../../../core/base/fs/durable.ts";
import type { ArchiveNamer } from "../../system/context.ts";
import { parseJsonLine } from "../../system/ledger/transaction-log.ts";
import type { Spool } from "../spool.ts";

const VERSION = 1;

export interface Destination {
  /** The prefix of the keys of this destination's rows in the ledger. */
  readonly id: string;
  /** A directory, or the address of a bucket or of HDFS. */
  readonly location: string;
  /** The ending of the names of the destination's queue folders. */
  readonly queueSuffix: string;
  readonly createdMs: number;
  /** For a directory that has been shipped to: its identity, or "" when it was shipped to before it had one. */
  readonly storeId?: string | undefined;
  /** The identity of the folder above that directory. */
  readonly parentInode?: string | undefined;
  /** Set for a former home that kept its queue, because the change of home might have been for one command only. */
  readonly wasHome?: true | undefined;
}

/** The destination that this host's routine runs use. Any other destination is used only by single commands. */
export interface Home {
  readonly id: string;
  /** `unknown` is for a spool that was migrated from version 1 of the ledger. */
  readonly namedBy: ArchiveNamer | "unknown";
  /** The settings file that names the home, when `namedBy` is "settings". */
  readonly settingsFile?: string | undefined;
}

export interface Destinations {
  readonly all: readonly Destination[];
  readonly home?: Home | undefined;
}

/** Undefined when the spool has no such file yet. It is read on every run, so it is checked without a schema library. */
export function readDestinations(spool: Spool): Destinations | undefined {
  const text = unless(["ENOENT", "ENOTDIR"], () => fs.readFileSync(spool.destinationsFile, "utf8"));
  if (text === undefined) return undefined;
  const { version = 0, all, home } = (parseJsonLine(text) ?? {}) as Partial<Destinations & { version: number }>;
  if (version > VERSION) throw new NewerFormatError(spool.destinationsFile, version);
  const isSound = (each: Destination): boolean =>
    typeof each?.id === "string" && typeof each.location === "string" && /^(-\w+)?$/.test(each.queueSuffix);
  if (Array.isArray(all) && all.every(isSound)) return { all, home };
  throw new DamagedError(`${spool.destinationsFile} is damaged`, {
    advice: "Put back a good copy, or remove it: the next run then takes what waits in ready/ to be for its archive.",
  });
}

export function writeDestinations(spool: Spool, { all, home }: Destinations): Promise<void> {
  return replaceFile(spool.destinationsFile, `${JSON.stringify({ version: VERSION, all, home })}\n`, 0o600);
}

export function homeDestination({ all, home }: Destinations): Destination | undefined {
  return all.find(({ id }) => id === home?.id);
}
