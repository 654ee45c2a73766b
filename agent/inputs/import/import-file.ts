import fs from "node:fs";
import { CordwoodError, DamagedError, reason } from "../../../core/base/errors.ts";
import { using } from "../../../core/base/fs/durable.ts";
import { osPath } from "../../../core/base/text.ts";
import type { LogOrigin, OriginChoices } from "../../../core/intake/policy/origin.ts";
import type { Compressor } from "../../../core/storage/archive/compress.ts";
import type { OpenFile } from "../../seal/content.ts";
import type { Neighbours } from "../../seal/find-sealed-start.ts";
import { describeLooseFile } from "../../seal/loose-file.ts";
import { originOfFile } from "../../seal/origins.ts";
import { type PreparedMember, type SealRequest, UNREADABLE_MEMBER_ADVICE } from "../../seal/prepare-file.ts";
import { ExcludedError } from "../../seal/protector.ts";
import type { Sealer } from "../../seal/sealer.ts";
import type { Context } from "../../system/context.ts";
import { realPath } from "../../system/files/real-folder.ts";
import type { Writers } from "../../system/files/writers.ts";
import type { ProgressMeter } from "../../system/reporter.ts";
import { hostFromFolder } from "./host-from-folder.ts";

/** A row of `import --json`. */
export interface ImportedFile {
  readonly path: string;
  readonly host: string;
  readonly stream: string;
  /** `known` means that the file was in the archive or the spool already. */
  readonly outcome: "imported" | "known" | "empty";
  readonly keys: readonly string[];
  readonly bytes: number;
  readonly storedBytes: number;
}

/** What all the files of one import share. */
export interface ImportJob {
  readonly context: Context;
  readonly sealer: Sealer;
  /** What the command's flags say of the files. */
  readonly chosen: OriginChoices;
  /** The paths on the command line, when the folders below them name the hosts. */
  readonly hostsUnder: readonly string[] | undefined;
  readonly compressor: Compressor;
  readonly progress: ProgressMeter;
  readonly neighbours: Neighbours;
  readonly writers: Writers;
  /**
   * The rules that were applied because a file looked like a copy of their log. The operator is told of each rule once.
   */
  readonly guessedRules: Set<string>;
  /** Reports a failure that does not stop the import. */
  fail(error: unknown): void;
}

const noHostFolder = (path: string): CordwoodError =>
  new CordwoodError(`${path} is not in a folder that could name its host`, {
    advice:
      "With --host-from-folder, name the folder that holds one folder for each host. Import this file with --host.",
  });

/** `loosePath` is the file at `path` itself, or one of its members. */
function originAt({ context, sealer, chosen, hostsUnder }: ImportJob, path: string, loosePath = path): LogOrigin {
  const host = hostsUnder ? hostFromFolder(hostsUnder, path, loosePath) : chosen.host;
  const real = loosePath === path ? realPath(path) : undefined;
  const found = { path: loosePath, packedPath: path, realPath: real, chosen: { ...chosen, host } };
  return originOfFile({ context, opened: sealer.opened, isImport: true }, found);
}

/**
 * Tells the operator of each rule that was applied on a guess. The guess is right for a copy of a log, but wrong for
 * another log with a similar name.
 */
function warnOfGuesses({ context, guessedRules }: ImportJob, { path, policy, staged }: PreparedMember): void {
  if (staged.every(({ parts }) => parts.length === 0)) return;
  for (const safeguard of ["redact", "encrypt"] as const) {
    for (const { rule, isGuess } of policy.reasons[safeguard]) {
      const said = `the ${safeguard} setting of ${rule.name}`;
      if (!isGuess || guessedRules.has(said)) continue;
      guessedRules.add(said);
      context.reporter.warn(
        `${path} looks like a copy of ${rule.match.join(", ")}, so it and files like it get ${said}`,
        `For files that are no such copies, add a later rule with their path and ${safeguard}: ${safeguard === "redact" ? "[]" : "false"}.`,
      );
    }
  }
}

function rowOf({ path, policy: { provenance }, record, staged }: PreparedMember): ImportedFile {
  const parts = staged.flatMap((each) => each.parts);
  const total = (field: "bytes" | "storedBytes"): number => parts.reduce((sum, part) => sum + part[field], 0);
  const outcome = parts.length > 0 ? "imported" : record.bytes > 0 ? "known" : "empty";
  const keys = parts.length > 0 ? parts.map(({ key }) => key) : record.ranges.flatMap((range) => range.keys);
  const stream = outcome === "known" ? record.origin.stream : provenance.stream;
  return {
    path,
    host: provenance.host,
    stream,
    outcome,
    keys,
    bytes: total("bytes"),
    storedBytes: total("storedBytes"),
  };
}

async function acceptFile(job: ImportJob, path: string, file: OpenFile): Promise<ImportedFile[]> {
  const { context, sealer, hostsUnder, compressor, neighbours, writers } = job;
  const lacksHost = ({ chosen }: LogOrigin): boolean => hostsUnder !== undefined && !chosen?.host;
  const origin = originAt(job, path);
  const originOfMember: SealRequest["originOfMember"] = ({ name, loosePath }) => {
    const own = originAt(job, path, loosePath);
    if (lacksHost(own)) throw noHostFolder(name);
    return own;
  };
  const prepared = await sealer.prepareFile({
    file,
    path,
    origin,
    originOfMember,
    neighbours,
    input: "import",
    past: { kind: "unknown" },
    mayGrow: writers.of(file.stats).length > 0,
    compress: (content) => compressor.blocks(content),
  });
  const logs = prepared.members ?? [{ ...prepared, path, origin }];
  if (logs.some((log) => lacksHost(log.origin))) {
    sealer.discard(prepared);
    throw noHostFolder("it");
  }
  for (const log of logs) warnOfGuesses(job, log);
  for (const { message, advice } of prepared.excluded ?? []) context.reporter.warn(`not importing ${message}`, advice);
  sealer.accept(prepared);
  // Check the file's archives now, because an operator who is told that the file is archived may delete it.
  for (const key of logs.flatMap(({ record }) => record.ranges.flatMap(({ keys }) => keys)))
    await sealer.sealed.presence.checkIntact(key).catch((error: unknown) => job.fail(error));
  for (const cause of prepared.unreadable ?? [])
    job.fail(new CordwoodError(`cannot import ${cause.message}`, { advice: UNREADABLE_MEMBER_ADVICE, cause }));
  if (prepared.record.hasOpenLine)
    context.reporter.warn(
      `the last line of ${path} is still being written, so it was left out`,
      "A later import or rotation adds it.",
    );
  return logs.map(rowOf).map((row) => {
    const keys = row.keys.filter((key) => !sealer.sealed.presence.hasExpired(key));
    if (row.outcome !== "known" || keys.length === row.keys.length) return row;
    context.reporter.warn(
      `${row.path} was archived before, and a retention policy has expired it, so it is not imported again`,
      "To keep it, import it with --stream into a stream that is kept for longer.",
    );
    return { ...row, keys };
  });
}

/** Has the sealer accept what is not yet sealed of a file, and gives a row for each log in it. The caller commits. */
export async function importFile(job: ImportJob, path: string): Promise<ImportedFile[]> {
  try {
    const fd = fs.openSync(osPath(path), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
    return await using(fd, async () => {
      const stats = fs.fstatSync(fd, { bigint: true });
      if (!stats.isFile()) throw new CordwoodError("it is no longer a file");
      return acceptFile(job, path, { ...(await describeLooseFile(fd, stats, path)), onRead: job.progress.advance });
    });
  } catch (cause) {
    if (cause instanceof ExcludedError) {
      job.context.reporter.warn(`not importing ${path}: ${cause.message}`, cause.advice);
      return [];
    }
    const repair = "Nothing of it was imported. Decompress what can be saved of it to a plain file, and import that.";
    const advice = (cause as CordwoodError).advice ?? (cause instanceof DamagedError ? repair : undefined);
    throw new CordwoodError(`cannot import ${path}: ${reason(cause)}`, { advice, cause });
  }
}
