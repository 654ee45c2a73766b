/**
 * How far a group is archived. A store has no transaction across objects, so an archive is first written inside the
 * checkpoint that moves past its events, and copied out from there. A crash or a second reader then repeats nothing.
 */
import * as z from "zod/mini";
import { keySegment } from "../archive/keys.ts";
import { type DocumentKind, readDocument, updateDocument } from "../store/documents.ts";
import type { Store } from "../store/store.ts";
import { ROUND_KINDS } from "./rounds.ts";

export const CHECKPOINTS = "state/cloudwatch/";

const schema = z.object({
  /** Counts the writes. */
  serial: z.int(),
  promptMs: z.int(),
  lateMs: z.int(),
  round: z.optional(z.object({ kind: z.enum(ROUND_KINDS), afterMs: z.int(), untilMs: z.int(), fromMs: z.int() })),
  /** The link that the next archive gets. */
  chain: z.object({
    id: z.string(),
    sequence: z.int(),
    previous: z.optional(z.object({ key: z.string(), headerSha256: z.string() })),
  }),
  pending: z.optional(z.object({ key: z.string(), base64: z.string() })),
});

export type Checkpoint = z.output<typeof schema>;

const KIND: DocumentKind<Checkpoint> = {
  version: 1,
  schema,
  repair: "Restore its previous version. Without it, all that the group still holds is archived again.",
};

export const checkpointKey = (group: string): string => `${CHECKPOINTS}${keySegment(group)}.json`;

export function readCheckpoint(store: Store, group: string): Promise<Checkpoint | undefined> {
  return readDocument(store, KIND, checkpointKey(group));
}

/** Replaces the checkpoint that `next` was made from. Gives the one that is there afterwards, which may be another's. */
export async function advance(store: Store, group: string, next: Checkpoint): Promise<Checkpoint> {
  const moved = { ...next, serial: next.serial + 1 };
  const now = await updateDocument(store, KIND, checkpointKey(group), (current) =>
    (current?.serial ?? 0) === next.serial ? moved : undefined,
  );
  return now ?? moved;
}

/** Copies out the archive that a checkpoint holds, if it holds one. */
export async function publish(store: Store, group: string, checkpoint: Checkpoint): Promise<Checkpoint> {
  const { pending } = checkpoint;
  if (!pending) return checkpoint;
  await store.put(pending.key, Buffer.from(pending.base64, "base64"), { ifAbsent: true });
  return publish(store, group, await advance(store, group, { ...checkpoint, pending: undefined }));
}
