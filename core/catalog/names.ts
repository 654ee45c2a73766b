import { isHashedSegment, keySegment } from "../archive/keys.ts";
import { globMatcher, hasWildcard } from "../glob.ts";

/** Globs over stream or host names, applied first to the segments of keys and then to the true names. */
export interface NameFilter {
  /** The only segments that can match, when no glob has a wildcard. */
  readonly segments: readonly string[] | undefined;
  /** True also for a hashed segment whose true name only the manifest can tell. */
  mayMatch(segment: string): boolean;
  matches(name: string): boolean;
}

/** With no globs, every name matches. A name that is spelt like the glob matches too, wildcards and all. */
export function nameFilter(globs: readonly string[] = []): NameFilter {
  const matchers = globs.map(globMatcher);
  const matches = (name: string): boolean =>
    globs.length === 0 || globs.includes(name) || matchers.some((accepts) => accepts(name));
  const segments = globs.length > 0 && !globs.some(hasWildcard) ? [...new Set(globs.map(keySegment))] : undefined;
  return {
    segments,
    matches,
    mayMatch: (segment) => segments?.includes(segment) ?? (isHashedSegment(segment) || matches(segment)),
  };
}
