/** Sends each argument of `import` to the reader of its kind. */
import { UsageError } from "../../../core/base/errors.ts";
import type { OriginChoices } from "../../../core/intake/policy/origin.ts";
import { isBucketUrl, parseBucketPrefix } from "../../../core/storage/store/bucket-prefix.ts";
import type { Context } from "../../system/context.ts";
import { type ImportResult, importPaths } from "./import.ts";

const STANDARD_INPUT = "-";

export async function importInputs(
  context: Context,
  inputs: readonly string[],
  { hostFromFolder, ...chosen }: OriginChoices & { readonly hostFromFolder?: boolean | undefined },
): Promise<ImportResult> {
  const urls = inputs.filter(isBucketUrl);
  const paths = inputs.filter((input) => input !== STANDARD_INPUT && !urls.includes(input));
  for (const url of urls) parseBucketPrefix(url);
  if (hostFromFolder && paths.length < inputs.length) {
    throw new UsageError("--host-from-folder applies only to files", {
      advice: "Use --host, or for a bucket, host in a logs rule that matches its s3:// addresses.",
    });
  }
  const results = [await importPaths(context, paths, { ...chosen, hostFromFolder })];
  if (inputs.includes(STANDARD_INPUT))
    results.push(await (await import("./import-stdin.ts")).importStandardInput(context, chosen));
  for (const url of urls) results.push(await (await import("./import-bucket.ts")).importBucket(context, url, chosen));
  return {
    files: results.flatMap(({ files }) => files),
    shippedKeys: results.flatMap(({ shippedKeys }) => shippedKeys),
    ok: results.every(({ ok }) => ok),
  };
}
