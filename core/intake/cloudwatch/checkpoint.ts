/** Records how far a log group has been archived. */
import * as z from "zod/mini";
import { keySegment } from "../../storage/archive/keys.ts";
import type { DocumentKind } from "../../storage/store/documents.ts";
import { checkpointSchema } from "../checkpoint/checkpoint.ts";
import { ROUND_KINDS } from "./rounds.ts";

export const CHECKPOINTS = "state/cloudwatch/";

const schema = z.extend(checkpointSchema, {
  promptMs: z.int(),
  lateMs: z.int(),
  round: z.optional(z.object({ kind: z.enum(ROUND_KINDS), afterMs: z.int(), untilMs: z.int(), fromMs: z.int() })),
});

export type GroupCheckpoint = z.output<typeof schema>;

export const GROUP_CHECKPOINT: DocumentKind<GroupCheckpoint> = {
  version: 1,
  schema,
  repair: "Restore its previous version. Without the checkpoint, every event still in the log group is archived again.",
};

export const checkpointKey = (group: string): string => `${CHECKPOINTS}${keySegment(group)}.json`;
