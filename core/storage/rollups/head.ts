/** A roll-up's head: a short row for each archive, and the layout of the roll-up's other objects. */

import { gunzipSync, gzipSync } from "node:zlib";
import * as z from "zod/mini";
import { DamagedError } from "../../base/errors.ts";
import { labelsSchema } from "../archive/decode.ts";
import { type DocumentKind, decodeDocument, encodeDocument } from "../store/documents.ts";
import { MissingError, type Store } from "../store/store.ts";
import { headKey, type RollupName } from "./keys.ts";

export const ROW_FLAGS = {
  /** The archive has lines, but no stamps that can be read. */
  undated: 1,
  /** Even without a match, a search may have to report the archive: it is one of several parts, or has UTF-16 text. */
  needsEntry: 2,
  /** The archive was damaged or foreign, or its entry could not be read. Readers do not use the row. */
  hasProblem: 4,
  /** The catalog had an entry and the store had no archive. Readers do not use the row. */
  absent: 8,
  /** Some of the archive's content is not UTF-8. */
  notUtf8: 16,
} as const;

const count = z.int().check(z.minimum(0));

/** A column has thousands of items and gzip's checksum guards them, so a schema for each item would only cost time. */
const column = <T>(): z.ZodMiniType<T[]> => z.custom<T[]>(Array.isArray);

const headSchema = z.object({
  id: z.string(),
  /** How many of a word hash's first bits choose the piece, which is the object that lists the hash. */
  pieceBits: count,
  /** How many of a word hash's first bits choose its bucket. The count includes `pieceBits`. */
  bucketBits: count,
  /** The size of each piece. */
  pieceBytes: z.array(count),
  /** The different ways in which this roll-up's archives have their words hashed. `kindOf` gives each archive's way. */
  kinds: z.array(
    z.object({
      /** Which half of a word's 64-bit hash is kept: "low" if the archive was read, "high" if its index was copied. */
      half: z.enum(["low", "high"]),
      /** How many of that half's first bits are kept. */
      bits: count,
      /**
       * True if the words were copied from an index of version 1. That lists only the words in a line's own bytes, so
       * it cannot rule out a part of a word, or a word that appears once the line's escapes are decoded.
       */
      isFirstReadingOnly: z.boolean(),
    }),
  ),
  /** The end offset of each chunk in the roll-up's object of entries. */
  chunkEnds: z.array(count),
  /** For each archive with corrected times, the version of the correction that its entry was made with. */
  corrections: z.record(z.string(), z.string()),
  /** The different sets of labels that the rows have. An earlier release wrote neither this nor `labelSetOf`. */
  labelSets: z.optional(z.array(labelsSchema)),
  /** The rows, by day and then by key. Each of these arrays has one item for each row. */
  keys: column<string>(),
  fromMs: column<number>(),
  toMs: column<number>(),
  storedBytes: column<number>(),
  /** The sum of the `ROW_FLAGS` that apply to the archive. */
  flags: column<number>(),
  /** An index into `kinds`, or -1 when the roll-up does not list the archive's words. */
  kindOf: column<number>(),
  /** How many word hashes the roll-up lists for the archive. */
  words: column<number>(),
  /** An index into `labelSets`, or -1 when the roll-up does not know the archive's labels. */
  labelSetOf: z.optional(column<number>()),
});

export type Head = z.output<typeof headSchema>;

const HEAD: DocumentKind<Head> = { version: 1, schema: headSchema, repair: 'Run "cordwood maintain".' };

export function encodeHead(head: Head): Buffer {
  return gzipSync(encodeDocument(HEAD, head));
}

export function gunzip(bytes: Buffer, key: string): Buffer {
  try {
    return gunzipSync(bytes);
  } catch (cause) {
    throw new DamagedError(`${key} is damaged`, { cause });
  }
}

/** Throws MissingError, DamagedError or NewerFormatError. */
export async function readRollupHead(store: Store, name: RollupName): Promise<Head> {
  const key = headKey(name);
  const stored = await store.get(key);
  if (!stored) throw new MissingError(`${store.location}/${key} does not exist`);
  const head = decodeDocument(HEAD, gunzip(stored.body, key), key);
  const columns = [head.keys, head.fromMs, head.toMs, head.storedBytes, head.flags, head.kindOf, head.words];
  if (head.id !== name.id || columns.some(({ length }) => length !== name.archives)) {
    throw new DamagedError(`${key} is the head of another roll-up`);
  }
  return head;
}
