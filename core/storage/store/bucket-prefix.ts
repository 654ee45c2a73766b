/** Names some of the objects in another program's bucket. Unlike an archive's prefix, this one may hold any character. */
import { UsageError } from "../../base/errors.ts";

export interface BucketPrefix {
  readonly bucket: string;
  /** The start of the keys. */
  readonly prefix: string;
}

export const isBucketUrl = (text: string): boolean => /^s3:\//i.test(text);

/** `s3://BUCKET/a` and `s3://BUCKET/a/` name the folder `a/`. `s3://BUCKET/a*` names every key that starts with `a`. */
export function bucketPrefixOf(url: string): BucketPrefix | undefined {
  const [, bucket, start = "", star] = /^s3:\/\/(\w[\w.-]{1,254})(?:\/([^*?]*)(\*?))?$/i.exec(url) ?? [];
  // IAM would read `${` as the start of a policy variable.
  if (!bucket || start.includes("${")) return undefined;
  return { bucket, prefix: star || start === "" || start.endsWith("/") ? start : `${start}/` };
}

export function parseBucketPrefix(url: string): BucketPrefix {
  const parsed = bucketPrefixOf(url);
  if (parsed) return parsed;
  // The message does not quote the address, because a URL may contain a password.
  throw new UsageError("an s3:// address has no valid bucket name, or a wildcard before its end", {
    advice: "Write s3://BUCKET/FOLDER/, or s3://BUCKET/START* for the keys that start alike.",
  });
}

export const objectUrl = (bucket: string, key: string): string => `s3://${bucket}/${key}`;

export function formatBucketPrefix({ bucket, prefix }: BucketPrefix): string {
  return objectUrl(bucket, prefix === "" || prefix.endsWith("/") ? prefix : `${prefix}*`);
}
