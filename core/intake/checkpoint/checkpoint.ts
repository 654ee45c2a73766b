/**
 * A checkpoint records how far a source that has no spool has been archived. A store cannot write two objects
 * atomically, so a new archive is first saved inside the checkpoint, together with the progress, and then copied to its
 * own key. Neither a crash nor an overlapping run can then archive a line twice.
 */
import { randomBytes } from "node:crypto";
import * as z from "zod/mini";
import { type DocumentKind, readDocument, updateDocument } from "../../storage/store/documents.ts";
import type { Store } from "../../storage/store/store.ts";

/** The fields that every source's checkpoint has. */
export const checkpointSchema = z.object({
  /** Rises by one with each write, so that a run notices when another run has changed the checkpoint. */
  serial: z.int(),
  /** The next archive's place in the hash chain. */
  chain: z.object({
    id: z.string(),
    sequence: z.int(),
    previous: z.optional(z.object({ key: z.string(), headerSha256: z.string() })),
  }),
  pending: z.optional(z.object({ key: z.string(), base64: z.string() })),
});

export type IntakeCheckpoint = z.output<typeof checkpointSchema>;

export const newCheckpoint = (): IntakeCheckpoint => ({
  serial: 0,
  chain: { id: randomBytes(16).toString("hex"), sequence: 1 },
});

export interface CheckpointPlace<T extends IntakeCheckpoint> {
  readonly store: Store;
  readonly kind: DocumentKind<T>;
  readonly key: string;
  /**
   * Makes the other writes that belong with a pending archive, and returns the checkpoint without its notes of them. It
   * may be called again for the same archive, also by a run that has fallen behind.
   */
  afterPublishing?(checkpoint: T): Promise<T>;
}

/** Saves `next`, unless another run has changed the checkpoint since it was read. Returns the checkpoint now stored. */
async function advance<T extends IntakeCheckpoint>({ store, kind, key }: CheckpointPlace<T>, next: T): Promise<T> {
  const advanced = { ...next, serial: next.serial + 1 };
  const stored = await updateDocument(store, kind, key, (current) =>
    (current?.serial ?? 0) === next.serial ? advanced : undefined,
  );
  return stored ?? advanced;
}

/** Copies the checkpoint's pending archive, if any, to its own key, and removes it from the checkpoint. */
async function publish<T extends IntakeCheckpoint>(place: CheckpointPlace<T>, checkpoint: T): Promise<T> {
  const { pending } = checkpoint;
  if (!pending) return checkpoint;
  await place.store.put(pending.key, Buffer.from(pending.base64, "base64"), { ifAbsent: true });
  const settled = (await place.afterPublishing?.(checkpoint)) ?? checkpoint;
  return publish(place, await advance(place, { ...settled, pending: undefined }));
}

/** Reads a checkpoint, and finishes what a run that was killed has left in it. */
export async function openCheckpoint<T extends IntakeCheckpoint>(place: CheckpointPlace<T>, initial: T): Promise<T> {
  return publish(place, (await readDocument(place.store, place.kind, place.key)) ?? initial);
}

/** Saves `next` and publishes its archive. If another run came first, `next` is dropped and that run's is returned. */
export async function commitCheckpoint<T extends IntakeCheckpoint>(place: CheckpointPlace<T>, next: T): Promise<T> {
  return publish(place, await advance(place, next));
}
