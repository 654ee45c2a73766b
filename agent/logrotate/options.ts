/** What the directives of a logrotate config say about a log. */
import type { Account, Ownership } from "../system/accounts.ts";

export type Criterion =
  | { readonly kind: "size"; readonly bytes: number }
  | { readonly kind: "minutes"; readonly minutes: number }
  | { readonly kind: "hourly" | "daily" | "yearly" }
  | { readonly kind: "weekly"; readonly weekday: number }
  | { readonly kind: "monthly"; readonly day: number | undefined };

export const SCRIPT_NAMES = ["firstaction", "prerotate", "postrotate", "preremove", "lastaction"] as const;
export type ScriptName = (typeof SCRIPT_NAMES)[number];

export const DEFAULT_OPTIONS = {
  criterion: { kind: "size", bytes: 1 << 20 } as Criterion,
  /** -1 keeps every rotated file. */
  rotateCount: 0,
  start: 1,
  /** For this option and the next three, 0 means no limit. */
  minSizeBytes: 0,
  maxSizeBytes: 0,
  minAgeDays: 0,
  maxAgeDays: 0,

  missingOk: false,
  ifEmpty: true,
  allowHardLink: false,
  ignoreDuplicates: false,
  su: undefined as Account | undefined,

  copy: false,
  copyTruncate: false,
  renameCopy: false,
  create: false,
  createAs: {} as Ownership,
  oldDir: undefined as string | undefined,
  createOldDir: false,
  createOldDirAs: {} as Ownership,
  shred: false,
  shredCycles: 0,

  compress: false,
  delayCompress: false,
  compressCommand: "/bin/gzip",
  compressOptions: [] as readonly string[],
  compressExtension: ".gz",
  uncompressCommand: "/bin/gunzip",

  extension: undefined as string | undefined,
  addExtension: undefined as string | undefined,
  dateExt: false,
  dateFormat: undefined as string | undefined,
  dateYesterday: false,
  dateHourAgo: false,

  mail: undefined as string | undefined,
  mailFirst: false,
  sharedScripts: false,
  scripts: {} as Readonly<Partial<Record<ScriptName, string>>>,
};

export type LogrotateOptions = Readonly<typeof DEFAULT_OPTIONS>;

/** One block of a config: some logs and their options. */
export interface LogSet {
  /** The paths as written, which shared scripts get. */
  readonly pattern: string;
  readonly paths: readonly string[];
  /** The items of `paths` that a wildcard found. */
  readonly globbed: ReadonlySet<string>;
  readonly options: LogrotateOptions;
  /** `FILE:LINE`. */
  readonly place: string;
}

const NAMED_LEVELS: Readonly<Record<string, string>> = { "--fast": "-1", "--best": "-9" };

/** The gzip level, when the config asks for plain gzip, which Cordwood does itself; otherwise undefined. */
export function builtInLevel({ compressCommand, compressOptions }: LogrotateOptions): number | undefined {
  const options = compressOptions.map((option) => NAMED_LEVELS[option] ?? option);
  if (!/^(\/usr)?\/bin\/gzip$/.test(compressCommand) || !options.every((option) => /^-[1-9]$/.test(option)))
    return undefined;
  return -Number(options.at(-1) ?? "-6");
}
