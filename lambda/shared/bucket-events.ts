import type { SQSRecord } from "aws-lambda";
import * as z from "zod/mini";
import { CordwoodError } from "../../core/base/errors.ts";
import type { Tier } from "../../core/storage/store/tiering.ts";
import { knownTier } from "../../core/upkeep/retention/prices.ts";
import { location } from "./runtime.ts";

/** S3 may deliver an event twice or out of order, so an event may not tell the key's current state. */
export interface BucketEvent {
  /** Such as `ObjectCreated:Put`. */
  readonly name: string;
  /** Relative to the store's prefix. */
  readonly key: string;
  /** Set if a lifecycle rule has moved the object to a tier that Cordwood uses. */
  readonly movedTo: Tier | undefined;
}

const recordSchema = z.object({
  eventName: z.string(),
  s3: z.object({ bucket: z.object({ name: z.string() }), object: z.object({ key: z.string() }) }),
  lifecycleEventData: z.optional(
    z.object({ transitionEventData: z.optional(z.object({ destinationStorageClass: z.optional(z.string()) })) }),
  ),
});
const messageSchema = z.union([
  z.object({ Records: z.array(recordSchema) }),
  z.object({ Event: z.literal("s3:TestEvent") }),
]);

/** The events in a queue message that are about this store's keys. Throws if the message is not from S3. */
export function bucketEvents({ body }: SQSRecord): BucketEvent[] {
  try {
    const parsed = z.parse(messageSchema, JSON.parse(body));
    return ("Records" in parsed ? parsed.Records : []).flatMap(({ eventName, s3, lifecycleEventData }) => {
      const key = decodeURIComponent(s3.object.key.replaceAll("+", " "));
      const isInStore = s3.bucket.name === location.bucket && key.startsWith(location.prefix);
      const movedTo = knownTier(lifecycleEventData?.transitionEventData?.destinationStorageClass ?? "");
      return isInStore ? [{ name: eventName, key: key.slice(location.prefix.length), movedTo }] : [];
    });
  } catch (cause) {
    throw new CordwoodError("the message is not an S3 event", { advice: "Find out who sends to this queue.", cause });
  }
}
