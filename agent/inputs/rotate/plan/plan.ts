/** What one rotation does to a log's rotated files. It touches no disk: a dry run prints the plan, and a real run follows it. */
import { compareText } from "../../../../core/base/text.ts";
import { DAY_MS } from "../../../../core/base/units.ts";
import type { LogrotateOptions } from "../../../logrotate/options.ts";
import type { RotatedName, RotatedNaming } from "./naming.ts";

export interface KnownRotatedFile extends RotatedName {
  readonly writtenMs: number;
}

export interface Removal {
  readonly name: string;
  /** `mail` mails the file first. `quietly` skips `preremove`, for a copy that was made only for the archive. */
  readonly manner: "mail" | "plain" | "quietly";
}

/** Work on rotated files that must wait until no process writes to them. */
export interface PendingActions {
  readonly compress: readonly string[];
  readonly mail: readonly string[];
  readonly remove: readonly Removal[];
}

export const NO_ACTIONS: PendingActions = { compress: [], mail: [], remove: [] };

export function hasActions({ compress, mail, remove }: PendingActions): boolean {
  return compress.length + mail.length + remove.length > 0;
}

/** The pending actions under the names that their files have after `renames`, followed by `more`. */
export function carryActions(
  pending: PendingActions,
  renames: ReadonlyMap<string, string>,
  more: PendingActions,
): PendingActions {
  const renamed = (name: string): string => renames.get(name) ?? name;
  const removals = [...pending.remove.map((each) => ({ ...each, name: renamed(each.name) })), ...more.remove];
  return {
    compress: [...new Set([...pending.compress.filter((name) => !renames.has(name)), ...more.compress])],
    mail: [...new Set([...pending.mail.map(renamed), ...more.mail])],
    remove: [...new Map(removals.map((each) => [each.name, each])).values()],
  };
}

export interface RotationPlan {
  /** The name that the log's content gets. */
  readonly newest: string;
  /** The name of a dated file that is already where the content would go. The log must then not be rotated. */
  readonly collision: string | undefined;
  readonly before: PendingActions;
  /** Renames, in order. */
  readonly shifts: ReadonlyArray<readonly [from: string, to: string]>;
  readonly after: PendingActions;
}

interface SeriesChanges {
  readonly compressFirst: readonly string[];
  readonly removeFirst: readonly string[];
  readonly shifts: RotationPlan["shifts"];
  readonly removeLast: string | undefined;
}

function isTooOld(file: KnownRotatedFile, { maxAgeDays }: LogrotateOptions, nowMs: number): boolean {
  const ageMs = (Math.floor(nowMs / 1000) - Math.floor(file.writtenMs / 1000)) * 1000;
  return maxAgeDays > 0 && Math.floor(ageMs / DAY_MS) > maxAgeDays;
}

/**
 * The files that count towards `rotate N`, under the names that they will have once the files in `plain` are
 * compressed.
 */
function filesInSeries(
  files: readonly KnownRotatedFile[],
  plain: readonly KnownRotatedFile[],
  { compression }: RotatedNaming,
): KnownRotatedFile[] {
  const compressed = plain.map((file) => ({ ...file, name: file.name + compression, compression }));
  const all = [...files.filter((file) => file.compression === compression), ...compressed];
  return [...new Map(all.map((file) => [file.name, file])).values()];
}

function numberedSeries(
  files: readonly KnownRotatedFile[],
  naming: RotatedNaming,
  options: LogrotateOptions,
  nowMs: number,
): SeriesChanges {
  const { start, rotateCount } = options;
  const end = rotateCount < 0 ? Number.POSITIVE_INFINITY : start + (rotateCount || 1);
  const nameAt = (number: number): string => naming.numbered(number) + naming.compression;
  // Even without delaycompress there may be a plain first file, left by a failed run. It must not be overwritten.
  const plain = options.compress ? files.filter((file) => file.name === naming.numbered(start)) : [];
  const series = filesInSeries(files, plain, naming)
    .flatMap(({ number, ...file }) =>
      number !== undefined && number >= start && number < end ? { ...file, number } : [],
    )
    .sort((a, b) => b.number - a.number);
  const shifts = series.map(({ name, number }) => [name, nameAt(number + 1)] as const);
  const removeFirst = series.filter((file) => isTooOld(file, options, nowMs)).map((file) => file.name);
  const [oldest] = series;
  const fillsEnd = oldest?.number === end - 1 || files.some((file) => file.name === nameAt(end));
  return {
    compressFirst: plain.map((file) => file.name),
    removeFirst,
    shifts,
    removeLast: fillsEnd ? nameAt(end) : undefined,
  };
}

function datedSeries(
  files: readonly KnownRotatedFile[],
  naming: RotatedNaming,
  options: LogrotateOptions,
  nowMs: number,
): SeriesChanges {
  const dated = files.filter((file) => file.date !== undefined);
  const plain = options.compress && options.delayCompress ? dated.filter((file) => !file.compression) : [];
  const series = filesInSeries(dated, plain, naming).sort((a, b) =>
    compareText(`${a.date}${a.name}`, `${b.date}${b.name}`),
  );
  const surplus = options.rotateCount < 0 ? 0 : series.length - (options.rotateCount || 1) + 1;
  const expired = series
    .filter((file, index) => index < surplus || isTooOld(file, options, nowMs))
    .map((file) => file.name);
  return {
    compressFirst: plain.map((file) => file.name),
    removeFirst: expired.slice(0, -1),
    shifts: [],
    removeLast: expired.at(-1),
  };
}

/** With `rotate 0` and no mail, logrotate makes no copy at all. */
export function keepsNoCopy(options: LogrotateOptions): boolean {
  return (options.copy || options.copyTruncate) && options.rotateCount === 0 && options.mail === undefined;
}

export function planRotation(
  known: readonly KnownRotatedFile[],
  naming: RotatedNaming,
  options: LogrotateOptions,
  nowMs: number,
): RotationPlan {
  const files = known.filter((file) => !file.isHeld && !file.isBackup);
  const series = (options.dateExt ? datedSeries : numberedSeries)(files, naming, options, nowMs);
  const newest = naming.newest(nowMs);
  const compressesNow = options.compress && !options.delayCompress && !keepsNoCopy(options);
  const finished = compressesNow ? newest + naming.compression : newest;
  const dropsNewest = options.rotateCount === 0 && !options.copy && !options.copyTruncate;
  const removeLast = dropsNewest ? finished : series.removeLast;
  const mails = options.mail !== undefined;
  const isTaken = options.dateExt && files.some(({ name }) => name === newest || name === newest + naming.compression);
  return {
    newest,
    collision: isTaken ? (files.some(({ name }) => name === finished) ? finished : newest) : undefined,
    before: {
      compress: series.compressFirst,
      mail: [],
      remove: series.removeFirst.map((name) => ({ name, manner: mails ? "mail" : "plain" })),
    },
    shifts: series.shifts,
    after: {
      compress: compressesNow ? [newest] : [],
      mail: mails && options.mailFirst ? [finished] : [],
      remove: [
        ...(removeLast ? [{ name: removeLast, manner: mails && !options.mailFirst ? "mail" : "plain" } as const] : []),
        ...(keepsNoCopy(options) ? [{ name: newest, manner: "quietly" } as const] : []),
      ],
    },
  };
}
