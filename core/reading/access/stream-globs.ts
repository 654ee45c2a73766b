/** Compares the globs that a rule, a hold or a query names with the globs of the streams that someone may read. */

import { hasWildcard } from "../../base/glob.ts";
import { nameFilter } from "../../storage/catalog/names.ts";

const literalStartOf = (glob: string): string => /^[^*?[\\]*/.exec(glob)?.[0] ?? "";

/** For a glob such as `nginx.*`, the text before its star. Undefined for any other glob. */
export function prefixOf(glob: string): string | undefined {
  const start = literalStartOf(glob);
  return glob === `${start}*` ? start : undefined;
}

/** True only if every name that `glob` matches is sure to match one of `allowed`. */
export function isWithin(glob: string, allowed: readonly string[]): boolean {
  if (!hasWildcard(glob)) return allowed.length > 0 && nameFilter(allowed).matches(glob);
  return allowed.some((each) => {
    const prefix = prefixOf(each);
    return each === glob || (prefix !== undefined && literalStartOf(glob).startsWith(prefix));
  });
}

/** False only if no name matches both `glob` and one of `allowed`. */
export function mayShareStream(glob: string, allowed: readonly string[]): boolean {
  return allowed.some((each) => {
    if (!hasWildcard(glob) || !hasWildcard(each)) return isWithin(glob, [each]) || isWithin(each, [glob]);
    const a = literalStartOf(glob);
    const b = literalStartOf(each);
    return a.startsWith(b) || b.startsWith(a);
  });
}
