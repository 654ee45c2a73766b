import { HOUR_MS } from "../../../../core/base/units.ts";
import type { LogrotateOptions } from "../../../logrotate/options.ts";
import { COMPRESSED_FORMATS, PACKED_EXTENSIONS } from "../../../seal/compressed-formats.ts";
import { dateReader, formatDate } from "./date-format.ts";

/** The ending that `asideName` gives, and that logrotate gives to its own `.backup` files. */
const ASIDE = /-\d{10}(?:-\d+)?\.(held|backup)$/;
/** The date suffixes that an earlier config may have given to files. */
const USUAL_DATE = /^[-._](?:19|20)\d\d-?[01]\d-?[0-3]\d(?:[-_]?\d{2,10})?$/;
const dateReaders = new Map<string, (suffix: string) => string | undefined>();

export interface RotatedName {
  readonly name: string;
  /** The N of NAME.N; undefined for a dated name. */
  readonly number: number | undefined;
  /** Text that sorts by the date in the name. Undefined unless the name fits the current `dateformat`. */
  readonly date: string | undefined;
  /** The compressor's extension, or empty. */
  readonly compression: string;
  /**
   * True for a `.held` file, which a rotation had to rename before the file could be compressed or removed. It is still
   * removed in its turn.
   */
  readonly isHeld: boolean;
  /**
   * True for a `.backup` file, which was in the way of a rotation. It is archived, and left for the operator to remove.
   */
  readonly isBackup: boolean;
}

/** The names of one log's rotated files. */
export class RotatedNaming {
  /** What the name of each rotated file starts with. */
  readonly stem: string;
  /** What follows the number or date, before any compressor's extension. */
  readonly extension: string;
  /** The compressor's extension; empty without `compress`. */
  readonly compression: string;
  readonly dateFormat: string;
  readonly #options: LogrotateOptions;

  constructor(logName: string, options: LogrotateOptions) {
    let stem = logName;
    let extension = options.addExtension ?? "";
    if (extension && stem.endsWith(extension)) stem = stem.slice(0, -extension.length);
    if (options.extension && stem.endsWith(options.extension)) {
      extension = options.extension;
      stem = stem.slice(0, -extension.length);
    }
    const defaults: Record<string, string> = { hourly: "-%Y%m%d%H", minutes: "-%Y%m%d%H%M" };
    this.stem = stem;
    this.extension = extension;
    this.compression = options.compress ? options.compressExtension : "";
    this.dateFormat = options.dateFormat ?? defaults[options.criterion.kind] ?? "-%Y%m%d";
    this.#options = options;
  }

  numbered(number: number): string {
    return `${this.stem}.${number}${this.extension}`;
  }

  dateSuffix(nowMs: number): string {
    const time = new Date(nowMs);
    // The date is taken from yesterday's noon, so that a day of 23 or 25 hours cannot give the wrong date. As in
    // logrotate, it is noon at today's UTC offset.
    if (this.#options.dateYesterday) time.setTime(nowMs - (time.getHours() + 12) * HOUR_MS);
    if (this.#options.dateHourAgo) time.setTime(time.getTime() - HOUR_MS);
    return formatDate(this.dateFormat, time);
  }

  /** The name that a rotation at this time gives, before compression. */
  newest(nowMs: number): string {
    return this.#options.dateExt
      ? this.stem + this.dateSuffix(nowMs) + this.extension
      : this.numbered(this.#options.start);
  }

  /** Undefined for a name that is not one of this log's rotated files, under this config or a usual earlier one. */
  parse(name: string): RotatedName | undefined {
    if (!name.startsWith(this.stem)) return undefined;
    const rest = withoutAsideSuffix(name.slice(this.stem.length));
    const aside = ASIDE.exec(name.slice(this.stem.length))?.[1];
    const isHeld = aside === "held";
    const isBackup = aside === "backup";
    // logrotate also renames the live log itself to a `.backup` name, when a writer has made a new log before `create`
    // could.
    if (isBackup && rest === this.extension)
      return { name, number: undefined, date: undefined, compression: "", isHeld, isBackup };
    for (const compression of [
      this.#options.compressExtension,
      "",
      ...COMPRESSED_FORMATS.map((each) => each.extension),
      ...PACKED_EXTENSIONS,
    ]) {
      const ending = this.extension + compression;
      if (!rest.endsWith(ending) || rest.length <= ending.length) continue;
      const suffix = rest.slice(0, rest.length - ending.length);
      const date = this.#options.dateExt ? this.#readDate(suffix) : undefined;
      const number = /^\.(0|[1-9]\d{0,9})$/.test(suffix) ? Number(suffix.slice(1)) : undefined;
      if (date !== undefined || number !== undefined || USUAL_DATE.test(suffix))
        return { name, number, date, compression, isHeld, isBackup };
    }
    return undefined;
  }

  #readDate(suffix: string): string | undefined {
    const read = dateReaders.get(this.dateFormat) ?? dateReader(this.dateFormat);
    dateReaders.set(this.dateFormat, read);
    return read(suffix);
  }
}

export const withoutAsideSuffix = (name: string): string => name.replace(ASIDE, "");

/** The first free name of the form `NAME-YYYYMMDDHH.KIND`. */
export function asideName(
  name: string,
  kind: "backup" | "held",
  nowMs: number,
  isTaken: (name: string) => boolean,
): string {
  const stem = name + formatDate("-%Y%m%d%H", new Date(nowMs));
  for (let count = 0; ; count++) {
    const candidate = `${stem}${count ? `-${count}` : ""}.${kind}`;
    if (!isTaken(candidate)) return candidate;
  }
}
