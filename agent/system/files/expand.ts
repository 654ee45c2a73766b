import fs from "node:fs";
import { unless } from "../../../core/base/errors.ts";
import { globMatcher, hasWildcard } from "../../../core/base/glob.ts";
import { compareText, fromBytes, osPath } from "../../../core/base/text.ts";
import { withHome } from "../accounts.ts";

const NO_MATCH = ["ENOENT", "ENOTDIR", "EACCES", "ELOOP", "ENAMETOOLONG"];

export function namesIn(folder: string): string[] {
  const names = fs.readdirSync(osPath(folder));
  // Reading names as bytes is slower, and only needed when one of them is not UTF-8.
  return names.some((name) => name.includes("\ufffd"))
    ? fs.readdirSync(osPath(folder), "buffer").map(fromBytes)
    : names;
}

/** No names for a folder that is absent or cannot be read, as with the C library's glob. */
export function namesOrNone(folder: string): string[] {
  return unless(NO_MATCH, () => namesIn(folder)) ?? [];
}

/** The paths that a pattern's wildcards lead to. Segments without a wildcard are not checked to exist. */
export function expandWildcards(pattern: string): string[] {
  let found = [""];
  for (const [index, segment] of pattern.split("/").entries()) {
    const folders = index === 0 ? found : found.map((path) => `${path}/`);
    const matches = globMatcher(segment);
    const isShown = (name: string): boolean => !name.startsWith(".") || /^\\?\./.test(segment);
    found = folders.flatMap((folder) => {
      if (!hasWildcard(segment)) return folder + segment;
      return namesOrNone(folder || ".")
        .filter((name) => isShown(name) && matches(name))
        .map((name) => folder + name);
    });
  }
  return found;
}

/** The files that a pattern matches, in order, as the C library's glob finds them. With no match, the pattern itself. */
export function expandPattern(written: string): string[] {
  const pattern = withHome(written);
  const existing = expandWildcards(pattern).flatMap((path) => {
    const stats = unless(NO_MATCH, () => fs.lstatSync(osPath(path), { throwIfNoEntry: false }));
    return stats ? { path, isFolder: stats.isDirectory() } : [];
  });
  if (existing.length === 0) return [pattern];
  return existing.flatMap(({ path, isFolder }) => (isFolder ? [] : path)).sort(compareText);
}
