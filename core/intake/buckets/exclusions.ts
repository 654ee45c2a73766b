/** What a source's `exclude` names is left out by every source and by `import`. */
import { logMatcher, withFoldersOf } from "../../settings/log-patterns.ts";
import type { BucketSource } from "../../settings/sources.ts";
import { type BucketPrefix, objectUrl } from "../../storage/store/bucket-prefix.ts";
import { folderOf } from "./key-dates.ts";

/** Gives the setting that leaves an object out, such as `sources.s3[0].exclude`. */
export type Exclusions = (url: string) => string | undefined;

const startOf = ({ bucket, prefix }: BucketPrefix): string => objectUrl(bucket, prefix);

/**
 * A pattern names objects, or folders below the source's own. A pattern with a leading slash starts at the source's
 * folder or at the top of the bucket.
 */
function matcherOf(pattern: string, source: BucketPrefix): (url: string) => boolean {
  const top = folderOf(startOf(source));
  const name = pattern.replace(/^\.\//, "/").replace(/\/+$/, "");
  const matchers = (name.startsWith("/") ? [top + name, objectUrl(source.bucket, name)] : [name]).map(logMatcher);
  return (url) =>
    url.startsWith(startOf(source)) &&
    withFoldersOf(url).some((path) => path.length >= top.length && matchers.some((matches) => matches(path)));
}

export function exclusionsOf(sources: readonly BucketSource[]): Exclusions {
  const starts = sources.map(({ url }) => startOf(url));
  const exclusions = sources.flatMap(({ url, exclude = [] }, at) =>
    exclude.map((pattern) => {
      const matches = matcherOf(pattern, url);
      // A folder that one source excludes and another source names is meant for that other source.
      const handedOver = starts.filter((start) => start !== startOf(url) && matches(start));
      return { setting: `sources.s3[${at}].exclude`, matches, handedOver };
    }),
  );
  return (url) =>
    exclusions.find(({ matches, handedOver }) => matches(url) && !handedOver.some((start) => url.startsWith(start)))
      ?.setting;
}
