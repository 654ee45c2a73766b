/** Finds out whether a host may add an object, with no permission but that one, and without adding any. */
import { createHash } from "node:crypto";
import { PutObjectCommand } from "@aws-sdk/client-s3";
import type { S3Location } from "./location.ts";
import { httpStatus, S3Connection, type S3Options } from "./s3-connection.ts";

export interface Probe {
  /** False when the server took the object in spite of its checksum. */
  readonly checksDigests: boolean;
  /** By the server's clock, if it said. */
  readonly timeMs: number | undefined;
}

const BODY = "{}\n";

/** Sends a body with a wrong checksum. S3 looks at that only once it has allowed the request. Throws a refusal. */
export function probeWrite({ bucket, prefix }: S3Location, options: S3Options, key: string): Promise<Probe> {
  const input = { Bucket: bucket, Key: prefix + key, Body: BODY, IfNoneMatch: "*" };
  const ContentMD5 = createHash("md5").update(`not ${BODY}`).digest("base64");
  return new S3Connection(options).send(`write to s3://${bucket}/${prefix}${key.split("/")[0]}/`, async (client) => {
    try {
      await client.send(new PutObjectCommand({ ...input, ContentMD5 }));
      return { checksDigests: false, timeMs: undefined };
    } catch (error) {
      const { name, $response } = error as Error & { $response?: { headers?: Record<string, string> } };
      if (name !== "BadDigest" && httpStatus(error) !== 412) throw error;
      return { checksDigests: name === "BadDigest", timeMs: Date.parse($response?.headers?.date ?? "") || undefined };
    }
  });
}
