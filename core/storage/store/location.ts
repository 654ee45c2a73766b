import { resolve } from "node:path";
import { UsageError } from "../../base/errors.ts";
import { formatHdfsLocation, type HdfsLocation, parseHdfsLocation } from "./hdfs-location.ts";

export interface S3Location {
  readonly kind: "s3";
  readonly bucket: string;
  /** Empty, or ends in a slash. */
  readonly prefix: string;
}

export type Location = S3Location | HdfsLocation | { readonly kind: "directory"; readonly path: string };

/** Reads `DIR`, `s3://BUCKET[/PREFIX]` or `[s]webhdfs://HOST:PORT/PATH`. A relative directory is taken from `base`. */
export function parseLocation(text: string, base: string = process.cwd()): Location {
  const advice =
    "Name a directory, s3://BUCKET[/PREFIX] or webhdfs://HOST:PORT/PATH. An S3-compatible server's address goes in AWS_ENDPOINT_URL.";
  const [, scheme, rest = ""] = /^([a-z][a-z0-9+.-]*):\/(.*)$/is.exec(text.trim()) ?? [];
  if (text.trim() === "") throw new UsageError("the archive's name is empty", { advice });
  if (scheme === undefined) return { kind: "directory", path: resolve(base, text) };
  const kind = scheme.toLowerCase();
  if (kind === "webhdfs" || kind === "swebhdfs") return parseHdfsLocation(kind, rest);
  if (kind === "hdfs")
    throw new UsageError("Cordwood reaches HDFS through WebHDFS, and not at an hdfs:// address", {
      advice: "Write webhdfs://HOST:PORT/PATH with the name node's HTTP port, often 9870, and not its RPC port.",
    });
  // The message quotes only the scheme, because a URL may contain a password.
  if (kind !== "s3") throw new UsageError(`an archive cannot be a ${scheme}:// address`, { advice });
  const [bucket = "", ...folders] = rest.split("/").filter(Boolean);
  if (!rest.startsWith("/") || !/^[\w][\w.-]{1,254}$/.test(bucket)) {
    throw new UsageError("the archive's s3:// address has no valid bucket name", { advice });
  }
  if (folders.some((folder) => !/^[\w.=-]+$/.test(folder) || /^\.+$/.test(folder))) {
    throw new UsageError(`the prefix in s3://${bucket}/ may hold only letters, digits and . _ - = /`, { advice });
  }
  return { kind: "s3", bucket, prefix: folders.map((folder) => `${folder}/`).join("") };
}

export function formatLocation(location: Location): string {
  if (location.kind === "hdfs") return formatHdfsLocation(location);
  return location.kind === "directory" ? location.path : `s3://${location.bucket}/${location.prefix}`.slice(0, -1);
}
