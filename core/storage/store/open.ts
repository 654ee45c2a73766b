import type { HdfsOptions } from "./hdfs-connection.ts";
import type { Location } from "./location.ts";
import type { S3Options } from "./s3-connection.ts";
import type { Store } from "./store.ts";

/** The AWS SDK is loaded only here, and only for a bucket. */
export async function openStore(location: Location, options: S3Options & Partial<HdfsOptions> = {}): Promise<Store> {
  if (location.kind === "s3")
    return new (await import("./s3.ts")).S3Store(location, { ...options, probesServer: true });
  if (location.kind === "hdfs") return new (await import("./hdfs.ts")).HdfsStore(location, options);
  return new (await import("./directory.ts")).DirectoryStore(location.path);
}
