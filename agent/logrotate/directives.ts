/** Every directive that sets an option. Scripts, `include` and the taboo lists are the parser's own. */
import { basename } from "node:path";
import { CordwoodError } from "../../core/base/errors.ts";
import { withHome } from "../system/accounts.ts";
import type { LogrotateOptions } from "./options.ts";
import { account, count, oneWord, ownership, size, splitWords } from "./values.ts";

type Changes = Partial<LogrotateOptions>;

/** Directives that take no value, so that another may follow on the same line. */
export const FLAGS: ReadonlyMap<string, Changes> = new Map<string, Changes>([
  ["hourly", { criterion: { kind: "hourly" } }],
  ["daily", { criterion: { kind: "daily" } }],
  ["yearly", { criterion: { kind: "yearly" } }],
  ["ifempty", { ifEmpty: true }],
  ["notifempty", { ifEmpty: false }],
  ["ignoreduplicates", { ignoreDuplicates: true }],
  ["copytruncate", { copyTruncate: true, renameCopy: false }],
  ["nocopytruncate", { copyTruncate: false }],
  ["renamecopy", { renameCopy: true, copyTruncate: false }],
  ["norenamecopy", { renameCopy: false }],
  ["nocreate", { create: false }],
  ["noolddir", { oldDir: undefined }],
  ["nocreateolddir", { createOldDir: false }],
  ["nomail", { mail: undefined }],
  ["mailfirst", { mailFirst: true }],
  ["maillast", { mailFirst: false }],
  ...(
    [
      "missingOk",
      "allowHardLink",
      "copy",
      "shred",
      "compress",
      "delayCompress",
      "dateExt",
      "dateYesterday",
      "dateHourAgo",
      "sharedScripts",
    ] as const
  ).flatMap(
    (option): Array<[string, Changes]> => [
      [option.toLowerCase(), { [option]: true }],
      [`no${option.toLowerCase()}`, { [option]: false }],
    ],
  ),
]);

const EXTENSION_OF_COMPRESSOR: ReadonlyMap<string, string> = new Map([
  ["gzip", ".gz"],
  ["bzip2", ".bz2"],
  ["xz", ".xz"],
  ["zstd", ".zst"],
  ["compress", ".Z"],
  ["zip", ".zip"],
]);

/** Checks text that will become part of a rotated file's name. */
function namePart(text: string, what: string): string {
  if (!text.includes("/")) return text;
  throw new CordwoodError(`bad ${what} ${text}`, { advice: "It cannot hold a slash; olddir names another folder." });
}

export interface ValueDirective {
  /**
   * The words that follow "argument expected after" in the error for a missing value. Absent when the value may be left
   * out.
   */
  readonly needs?: string;
  apply(value: string, current: LogrotateOptions): Changes;
}

/** Directives whose value is the rest of the line. */
export const VALUE_DIRECTIVES: ReadonlyMap<string, ValueDirective> = new Map(
  Object.entries<ValueDirective>({
    rotate: { needs: "rotate count", apply: (value) => ({ rotateCount: count(value, "rotation count", -1) }) },
    start: { needs: "start count", apply: (value) => ({ start: count(value, "start count") }) },
    minage: { needs: "minage count", apply: (value) => ({ minAgeDays: count(value, "minimum age") }) },
    maxage: { needs: "maxage count", apply: (value) => ({ maxAgeDays: count(value, "maximum age") }) },
    shredcycles: { needs: "shred cycles", apply: (value) => ({ shredCycles: count(value, "shred cycles") }) },
    size: { needs: "size", apply: (value) => ({ criterion: { kind: "size", bytes: size(value) } }) },
    minsize: { needs: "minsize", apply: (value) => ({ minSizeBytes: size(value) }) },
    maxsize: { needs: "maxsize", apply: (value) => ({ maxSizeBytes: size(value) }) },
    minutes: {
      needs: "minutes",
      apply: (value) => ({ criterion: { kind: "minutes", minutes: count(value, "minutes directive", 1) } }),
    },
    weekly: {
      apply: (value) => ({
        criterion: { kind: "weekly", weekday: value ? count(value, "weekly directive", 0, 7) : 0 },
      }),
    },
    monthly: {
      apply: (value) => ({
        criterion: { kind: "monthly", day: (value && count(value, "monthly directive", 0, 31)) || undefined },
      }),
    },
    su: { apply: (value) => ({ su: account(value) }) },
    create: {
      apply: (value, { createAs }) => ({ create: true, createAs: { ...createAs, ...ownership(value, "create") } }),
    },
    createolddir: {
      apply: (value, { createOldDirAs }) => ({
        createOldDir: true,
        createOldDirAs: { ...createOldDirAs, ...ownership(value, "createolddir") },
      }),
    },
    olddir: { needs: "olddir", apply: (value) => ({ oldDir: withHome(oneWord(value, "olddir path")) }) },
    mail: { needs: "mail", apply: (value) => ({ mail: oneWord(value, "mail address") }) },
    extension: { needs: "extension name", apply: (value) => ({ extension: namePart(value, "extension") }) },
    addextension: { needs: "addextension name", apply: (value) => ({ addExtension: namePart(value, "addextension") }) },
    dateformat: { needs: "dateformat", apply: (value) => ({ dateFormat: namePart(value, "dateformat") }) },
    compresscmd: {
      needs: "compress",
      apply: (value, current) => ({
        compressCommand: withHome(oneWord(value, "compress path")),
        compressExtension: EXTENSION_OF_COMPRESSOR.get(basename(value)) ?? current.compressExtension,
      }),
    },
    uncompresscmd: {
      needs: "uncompress",
      apply: (value) => ({ uncompressCommand: withHome(oneWord(value, "uncompress path")) }),
    },
    compressext: {
      needs: "compress-ext",
      apply: (value) => ({ compressExtension: namePart(oneWord(value, "compress-ext path"), "compressext") }),
    },
    compressoptions: { needs: "compressoptions", apply: (value) => ({ compressOptions: splitWords(value) }) },
  }),
);
