/**
 * A receipt says how much of an object is archived. It is filed by the object's own key, so `import` and every source
 * find the same receipt, however their prefixes overlap. docs/internals/format-reports.md specifies the documents.
 */
import pMap from "p-map";
import * as z from "zod/mini";
import { sha256 } from "../../base/sha256.ts";
import { keySegment } from "../../storage/archive/keys.ts";
import { type DocumentKind, readDocument, updateDocument } from "../../storage/store/documents.ts";
import type { ObjectInfo, Store } from "../../storage/store/store.ts";
import { type CheckpointPlace, checkpointSchema, type IntakeCheckpoint } from "../checkpoint/checkpoint.ts";
import type { LogProvenance } from "../policy/policy.ts";
import { dateInKey, folderOf } from "./key-dates.ts";
import { BUCKET_STATE } from "./keys.ts";

const RECEIPTS = `${BUCKET_STATE}receipts/`;
const DOCUMENTS_AT_ONCE = 8;

const textStartSchema = z.object({ bytes: z.int(), crc32: z.int() });
/** The length and the checksum of an object's text, decompressed and redacted, from its start to some point. */
export type TextStart = z.output<typeof textStartSchema>;

const heldInSchema = z.object({ key: z.string(), bytes: z.int() });
/** An archive, and the length of all its content. */
export type HeldIn = z.output<typeof heldInSchema>;

const receiptSchema = z.object({
  /**
   * A counter that rises whenever lines of the object are archived, so that a slower run cannot put an older receipt
   * back.
   */
  turn: z.int(),
  /** Identifies the listed object. Absent while only the start of its content is archived. */
  tag: z.optional(z.string()),
  /** Absent once all of an object is archived encrypted, as it would confirm a guess at a small object's text. */
  upTo: z.optional(textStartSchema),
  /** The archives that hold the text. */
  archives: z.array(heldInSchema),
});
const pageSchema = z.record(z.string(), receiptSchema);

export type ObjectReceipt = z.output<typeof receiptSchema>;
/** By the name of a page, and then by an object's id. */
export type Receipts = Record<string, Record<string, ObjectReceipt>>;

const PAGE: DocumentKind<{ objects: Record<string, ObjectReceipt> }> = {
  version: 1,
  schema: z.object({ objects: pageSchema }),
  repair: "Restore its previous version. Without it, the objects that it lists are archived again.",
};

const bucketSchema = z.extend(checkpointSchema, {
  /** The stream and the host that `chain` belongs to, as `logNameOf` gives them. */
  log: z.optional(z.string()),
  receipts: z.optional(z.record(z.string(), pageSchema)),
});
export type BucketCheckpoint = z.output<typeof bucketSchema>;

const BUCKET_CHECKPOINT: DocumentKind<BucketCheckpoint> = {
  version: 1,
  schema: bucketSchema,
  repair: "Restore its previous version, or delete it while nothing reads the bucket.",
};

const CHAIN: DocumentKind<IntakeCheckpoint["chain"]> = {
  version: 1,
  schema: checkpointSchema.shape.chain,
  repair: "Restore its previous version, or delete it. Without it, the stream's next archive starts a new chain.",
};

/** Where an object's receipt is filed. A page has the objects of one day in one folder. */
export interface ReceiptPlace {
  readonly page: string;
  readonly id: string;
}

export function receiptPlaceOf(bucket: string, key: string): ReceiptPlace {
  const date = dateInKey(key);
  const folder = sha256(folderOf(date?.series ?? key)).slice(0, 20);
  return { page: `${bucket}/${folder}/${date?.day ?? "undated"}`, id: sha256(key).slice(0, 20) };
}

export const tagByContent = ({ etag, sizeBytes, modifiedMs }: ObjectInfo): string =>
  sha256(`${etag ?? modifiedMs} ${sizeBytes}`).slice(0, 8);

/**
 * A tag made of the object's time alone, for an object that is redacted or encrypted. The object's size, and its ETag,
 * which is often an MD5, would confirm a guess at its content.
 */
export const tagByTime = ({ modifiedMs }: ObjectInfo): string => `@${modifiedMs}`;

const pageKey = (page: string): string => `${RECEIPTS}${page}.json`;

export async function readReceipts(store: Store, places: readonly ReceiptPlace[]): Promise<Receipts> {
  const read = async (page: string): Promise<[string, Record<string, ObjectReceipt>]> => [
    page,
    (await readDocument(store, PAGE, pageKey(page)))?.objects ?? {},
  ];
  const pages = new Set(places.map(({ page }) => page));
  return Object.fromEntries(await pMap(pages, read, { concurrency: DOCUMENTS_AT_ONCE }));
}

export async function fileReceipts(store: Store, receipts: Receipts): Promise<void> {
  const file = ([page, added]: [string, Record<string, ObjectReceipt>]): Promise<unknown> =>
    updateDocument(store, PAGE, pageKey(page), (current) => {
      const objects = current?.objects ?? {};
      const newer = Object.entries(added).filter(([id, { turn }]) => turn >= (objects[id]?.turn ?? 0));
      return newer.length > 0 ? { objects: { ...objects, ...Object.fromEntries(newer) } } : undefined;
    });
  await pMap(Object.entries(receipts), file, { concurrency: DOCUMENTS_AT_ONCE });
}

export const logNameOf = ({ stream, host }: LogProvenance): string => `${keySegment(stream)}/${keySegment(host)}`;

const chainKey = (bucket: string, log: string): string => `${BUCKET_STATE}chains/${bucket}/${log}.json`;

export const readChain = (store: Store, bucket: string, log: string): Promise<IntakeCheckpoint["chain"] | undefined> =>
  readDocument(store, CHAIN, chainKey(bucket, log));

/**
 * All runs that read a bucket share one checkpoint, because their flags and settings may send one object to different
 * streams. It holds a pending archive's receipts and chain until they are filed.
 */
export function bucketCheckpointPlace(store: Store, bucket: string): CheckpointPlace<BucketCheckpoint> {
  return {
    store,
    kind: BUCKET_CHECKPOINT,
    key: `${BUCKET_STATE}checkpoints/${bucket}.json`,
    async afterPublishing({ receipts = {}, ...checkpoint }) {
      const { log, chain } = checkpoint;
      await fileReceipts(store, receipts);
      if (log) {
        await updateDocument(store, CHAIN, chainKey(bucket, log), (current) =>
          chain.sequence > (current?.sequence ?? 0) ? chain : undefined,
        );
      }
      return checkpoint;
    },
  };
}
