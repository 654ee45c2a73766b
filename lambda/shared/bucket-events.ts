import type { SQSRecord } from "aws-lambda";
import * as z from "zod/mini";
import { CordwoodError } from "../../core/errors.ts";
import { location } from "./runtime.ts";

/** Events come more than once and in any order, so one is only a reason to look at its key. */
export interface BucketEvent {
  /** Such as `ObjectCreated:Put`. */
  readonly name: string;
  /** Relative to the store's prefix. */
  readonly key: string;
}

const record = z.object({
  eventName: z.string(),
  s3: z.object({ bucket: z.object({ name: z.string() }), object: z.object({ key: z.string() }) }),
});
const message = z.union([z.object({ Records: z.array(record) }), z.object({ Event: z.literal("s3:TestEvent") })]);

/** The events in a message that concern this store. It throws for a message that S3 did not write. */
export function bucketEvents({ body }: SQSRecord): BucketEvent[] {
  try {
    const parsed = z.parse(message, JSON.parse(body));
    return ("Records" in parsed ? parsed.Records : []).flatMap(({ eventName, s3 }) => {
      const key = decodeURIComponent(s3.object.key.replaceAll("+", " "));
      const isOurs = s3.bucket.name === location.bucket && key.startsWith(location.prefix);
      return isOurs ? [{ name: eventName, key: key.slice(location.prefix.length) }] : [];
    });
  } catch (cause) {
    throw new CordwoodError("the message is not an S3 event", { advice: "Find out who sends to this queue.", cause });
  }
}
