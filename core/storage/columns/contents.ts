/** What a column file says about itself, in Parquet's footer. */
import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import * as z from "zod/mini";
import { FIELDS_VERSION } from "../../lines/formats/fields-version.ts";
import { PARSER_KINDS, type ParserDefinition } from "../../lines/formats/parsers/definition.ts";
import type { CatalogEntry } from "../catalog/entry.ts";
import type { DocumentKind } from "../store/documents.ts";

export const CONTENTS_KEY = "cordwood";
const count = z.int().check(z.minimum(0));

const archiveRows = z.object({
  key: z.string(),
  /** The `entryChecksum` of the archive's catalog entry at the time when the rows were made. */
  entry: count,
  rows: count,
  /**
   * The fields that the column file has but that were never read from this archive, because a merge added them from
   * another file.
   */
  lacks: z.optional(z.array(z.string())),
  /** The fields for which this archive has a value that is too long for a column. */
  tooLong: z.optional(z.array(z.string())),
  /** Set if a header named the columns of the archive's lines. */
  hasHeader: z.optional(z.literal(true)),
  /**
   * The warnings that came up when the archive's lines were read. A query that uses these rows repeats the warnings.
   */
  warnings: z.optional(z.array(z.object({ message: z.string(), advice: z.optional(z.string()) }))),
});

const contents = z.object({
  /** `readerName` of the reader that found the fields. */
  reader: z.string(),
  fields: z.array(z.string()),
  /** The file's archives, in the order of their rows. */
  archives: z.array(archiveRows),
  /** For each row group, the CRC-32 of each column's bytes. */
  checksums: z.array(z.array(count)),
});

export type ArchiveRows = z.output<typeof archiveRows>;
export type ColumnFileContents = z.output<typeof contents>;
export type ColumnWarning = NonNullable<ArchiveRows["warnings"]>[number];

export const CONTENTS: DocumentKind<ColumnFileContents> = {
  version: 1,
  schema: contents,
  repair: 'Run "cordwood maintain --rebuild".',
};

/** A checksum of a catalog entry, which changes when the archive is replaced or dated again. */
export function entryChecksum({ headerSha256, from, to, lines, correction }: CatalogEntry): number {
  return crc32(`${headerSha256} ${from} ${to} ${lines} ${correction ? JSON.stringify(correction) : ""}`);
}

/**
 * Names the way in which lines are read into fields. The name changes when a stream's parsers do, or when a release
 * finds other fields in the same lines.
 */
export function readerName(parsers: readonly ParserDefinition[]): string {
  const described = parsers.map((parser) => [parser.encoding, ...PARSER_KINDS.map((kind) => parser[kind])]);
  const hash = parsers.length > 0 && createHash("sha256").update(JSON.stringify(described)).digest("hex");
  return hash ? `${FIELDS_VERSION}-${hash.slice(0, 16)}` : String(FIELDS_VERSION);
}

export const footerId = (footer: Uint8Array): string => createHash("sha256").update(footer).digest("hex").slice(0, 16);
