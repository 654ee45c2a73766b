/** The patterns by which the settings name logs. */
import { globTokens, pathMatcher, pathWildcards } from "../base/glob.ts";
import { isBucketUrl } from "../storage/store/bucket-prefix.ts";

/** Expands `{a,b}` as a shell does. */
function expandBraces(pattern: string): string[] {
  const [, before = "", choices, after = ""] = /^(.*?)(?<!\\)\{([^{}]*,[^{}]*)\}(.*)$/s.exec(pattern) ?? [];
  return choices?.split(",").flatMap((choice) => expandBraces(before + choice + after)) ?? [pattern];
}

/** Braces and brackets also stand for themselves, for a file that has them in its name. */
export const spellingsOf = (pattern: string): string[] => [
  ...new Set([pattern, ...expandBraces(pattern), pattern.replace(/[[\\]/g, "\\$&")]),
];
const fromRoot = (pattern: string): string => (pattern.startsWith("/") ? pattern : `**/${pattern}`);

/** A path, and then each folder above it, without a slash at its end. */
export function withFoldersOf(path: string): string[] {
  return [path, ...[...path.matchAll(/(?<!\/)\//g)].map(({ index }) => path.slice(0, index)).reverse()];
}

/** What a rule's `match` is tried on. An address in a bucket covers all that is below it, as a source's address does. */
function readingOf(pattern: string): { spellings: string[]; pathsOf(logPath: string): string[] } {
  if (!isBucketUrl(pattern)) return { spellings: spellingsOf(pattern), pathsOf: (logPath) => [logPath] };
  const address = `s${pattern.slice(1).replace(/\/+$/, "")}`;
  return { spellings: spellingsOf(address), pathsOf: withFoldersOf };
}

/** Tests a log's path against one pattern of a rule's `match`. A relative pattern matches in any folder. */
export function logMatcher(pattern: string): (logPath: string) => boolean {
  const { spellings, pathsOf } = readingOf(pattern);
  const matchers = spellings.map((each) => pathMatcher(fromRoot(each)));
  return (logPath) => pathsOf(logPath).some((path) => matchers.some((matches) => matches(path)));
}

/** What each `*` and `**` of a pattern matched in a log's path. Undefined if the pattern does not match. */
export function wildcardTexts(pattern: string, logPath: string): string[] | undefined {
  const { spellings, pathsOf } = readingOf(pattern);
  return pathsOf(logPath)
    .flatMap((path) =>
      spellings.map((each) => pathWildcards(fromRoot(each), path)?.slice(each.startsWith("/") ? 0 : 1)),
    )
    .find(Boolean);
}

/** The fewest texts that `wildcardTexts` gives for the pattern. */
export function countWildcards(pattern: string): number {
  const inStep = (step: string): number =>
    step === "**" ? 1 : globTokens(step).filter((token) => token === "*").length;
  return Math.min(...expandBraces(pattern).map((each) => each.split("/").reduce((sum, step) => sum + inStep(step), 0)));
}
