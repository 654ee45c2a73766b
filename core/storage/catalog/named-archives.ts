/** Tests an archive against the streams, hosts and labels that a filter names. */

import type { LabelGlobs } from "../../base/labels.ts";
import { catalogedLabels } from "../archive/cataloged-labels.ts";
import type { Store } from "../store/store.ts";
import { type Archive, headerOf, resultOrError } from "./archive.ts";
import { labelFilter, nameFilter } from "./names.ts";

/** An absent field selects all. */
export interface Names {
  /** Globs. A name must match at least one. */
  readonly streams?: readonly string[] | undefined;
  readonly hosts?: readonly string[] | undefined;
  /** With an empty object every archive is selected too, and each is sure to come with its labels. */
  readonly labels?: LabelGlobs | undefined;
}

/**
 * Gives a function that passes an archive through, unless its stream, host or labels are known not to match `names`.
 */
export function namedArchiveFilter(store: Store, names: Names): (archive: Archive) => Promise<Archive | undefined> {
  const streams = nameFilter(names.streams);
  const hosts = nameFilter(names.hosts);
  const hasLabels = labelFilter(names.labels);
  return async (archive) => {
    const { manifest, stream, host } = archive;
    if (!manifest) return archive;
    if (!streams.matches(stream) || !hosts.matches(host)) return undefined;
    if (!names.labels || !("entry" in archive) || catalogedLabels(archive.entry))
      return hasLabels(manifest.labels) ? archive : undefined;
    const [header] = await resultOrError(headerOf(store, archive));
    // The archive may have the labels, so whoever tries to read it must report that it cannot be read.
    if (!header) return archive;
    return hasLabels(header.manifest.labels) ? { ...archive, manifest: header.manifest } : undefined;
  };
}
