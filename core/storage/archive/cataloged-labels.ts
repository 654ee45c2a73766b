import type { Labels } from "../../base/labels.ts";
import type { Manifest } from "./format.ts";

/** No release before this day gave archives labels. */
const FIRST_LABELS = "2027-01-01";

/** The fields of a catalog entry that tell an archive's labels. */
interface EntryFields {
  readonly manifest?: Manifest | undefined;
  readonly readerVersion?: number | undefined;
}

/**
 * An archive's labels, as far as its catalog entry tells them. Undefined if only the archive's header can tell: the
 * indexer of an earlier release, which wrote no `readerVersion`, left a newer host's labels out of the entry.
 */
export function catalogedLabels({ manifest, readerVersion }: EntryFields): Labels | undefined {
  const isSure = manifest && (readerVersion !== undefined || manifest.sealedAt < FIRST_LABELS);
  return manifest?.labels ?? (isSure ? {} : undefined);
}
