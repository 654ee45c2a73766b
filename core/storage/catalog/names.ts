import { globMatcher, hasWildcard } from "../../base/glob.ts";
import { type LabelGlobs, type Labels, labelValue } from "../../base/labels.ts";
import { isHashedSegment, keySegment } from "../archive/keys.ts";

/** Globs over stream or host names, applied first to the segments of keys and then to the true names. */
export interface NameFilter {
  /** The only segments that can match, when no glob has a wildcard. */
  readonly segments: readonly string[] | undefined;
  /** Tests a key segment. A hashed segment always passes, because only the manifest has the name behind it. */
  mayMatch(segment: string): boolean;
  matches(name: string): boolean;
}

/** With no globs, every name matches. A name that equals a glob matches too, even if it has wildcard characters. */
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

/** Labels pass if they have each of the names, with a value that matches. With no globs, all labels pass. */
export function labelFilter(globs: LabelGlobs = {}): (labels: Labels | undefined) => boolean {
  const tests = Object.entries(globs).map(([name, own]) => ({ name, matches: nameFilter(own).matches }));
  return (labels) =>
    tests.every(({ name, matches }) => {
      const value = labelValue(labels, name);
      return value !== undefined && matches(value);
    });
}
