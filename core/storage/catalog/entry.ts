import * as z from "zod/mini";
import { LEVELS } from "../../lines/levels/names.ts";
import { recipeSchema } from "../../lines/timestamps/recipe.ts";
import { manifestSchema } from "../archive/decode.ts";
import { type DocumentKind, readDocument, updateDocument } from "../store/documents.ts";
import type { Store } from "../store/store.ts";
import { correctionSchema } from "./corrections.ts";
import { entryKey } from "./keys.ts";

const count = z.int().check(z.minimum(0));
const time = z.iso.datetime({ precision: 3 });

/** What the indexer learns from the archive. Indexing again replaces all of these fields. */
const findings = z.object({
  key: z.string(),
  /** `manifest`, `headerSha256` and `headerBytes` are absent when the header cannot be read. */
  manifest: z.optional(manifestSchema),
  headerSha256: z.optional(z.string()),
  headerBytes: z.optional(count),
  storedBytes: count,
  lines: count,
  errorLines: count,
  /** The number of lines of each level that occurs. Absent in an entry that was written with an index of version 1. */
  levels: z.optional(z.partialRecord(z.enum(LEVELS), count)),
  /** The times of the oldest and the newest line. The two are equal in an undated archive whose start is not known. */
  from: time,
  to: time,
  timeSource: z.enum(["stamps", "last-write"]),
  /** The name of the archive's first stamp format. */
  stampFormat: z.optional(z.string()),
  /** How the stamps are read. Absent in an undated archive, and in an entry of the first release. */
  stamps: z.optional(recipeSchema),
  /**
   * Set when the archive is undated because its stamps could have either the day or the month first. Lists each
   * `time_format` that fits them.
   */
  possibleTimeFormats: z.optional(z.array(z.string())),
  /** A copy of the user's correction that the archive was dated with. */
  correction: z.optional(correctionSchema),
  /** The version of the reader that counted `lines` and `levels`. Absent for version 1. */
  readerVersion: z.optional(count),
  /**
   * Set when a group of blocks cannot be read without the groups before it: the group holds part of a JSON document, a
   * container runtime has split long lines, or the line that names the columns changes. A reader then reads all of the
   * archive or none of it.
   */
  assembly: z.optional(z.string()),
  /** Set when some of the content is not UTF-8. */
  notUtf8: z.optional(z.literal(true)),
  /** Set when the archive has lines of UTF-16, which can be read only with a parser's `encoding`. */
  utf16: z.optional(z.boolean()),
  /**
   * Set for an encrypted archive that the indexer could not decrypt. Its counts are then 0, `to` is its last write, and
   * `from` is its likely start: 1970 if that is not known.
   */
  notDecrypted: z.optional(z.literal(true)),
  /** 0 when there is no index. */
  indexBytes: count,
  indexHeadBytes: count,
  /** Absent for version 1, and when there is no index. */
  indexVersion: z.optional(count),
  /** Absent when the archive matched its manifest. A foreign object was never an archive. */
  problem: z.optional(z.object({ kind: z.enum(["damaged", "foreign"]), reason: z.string() })),
});

/** What has happened to the archive since it was stored. Indexing again keeps these fields. */
const history = z.object({
  /** When the archive was first indexed. */
  indexedAt: time,
  tier: z.string(),
  /** The times that the archive had before it was dated again. Retention and holds still respect them. */
  formerTimes: z.optional(z.array(z.object({ from: time, to: time }))),
  /** Set when retention has deleted one part of a rotated file. The entry stays so that `verify` reports no loss. */
  expiredAt: z.optional(time),
});

export type IndexerFindings = z.output<typeof findings>;
export type History = z.output<typeof history>;
export type CatalogEntry = IndexerFindings & History;

export const ENTRY: DocumentKind<CatalogEntry> = {
  version: 1,
  schema: z.extend(findings, history.shape),
  repair: 'Run "cordwood maintain --rebuild".',
};

export function historyOf(entry: CatalogEntry): History {
  return z.parse(history, entry);
}

/** Undefined when the archive has not been indexed. */
export function readEntry(store: Store, archiveKey: string): Promise<CatalogEntry | undefined> {
  return readDocument(store, ENTRY, entryKey(archiveKey));
}

/** Changes an archive's entry as `updateDocument` does: `change` may run again, and gives undefined for no change. */
export function updateEntry(
  store: Store,
  archiveKey: string,
  change: (current: CatalogEntry | undefined) => CatalogEntry | undefined,
): Promise<CatalogEntry | undefined> {
  return updateDocument(store, ENTRY, entryKey(archiveKey), change);
}
