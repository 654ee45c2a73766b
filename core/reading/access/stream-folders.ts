/** The folders of a store in which each stream has a folder of its own, so that access can be limited by key. */
import { ARCHIVES } from "../../storage/archive/keys.ts";
import { CORRECTIONS } from "../../storage/catalog/corrections.ts";
import { EXPIRED } from "../../storage/catalog/expiry-keys.ts";
import { CATALOG, INDEX } from "../../storage/catalog/keys.ts";
import { SPANS } from "../../storage/catalog/spans.ts";
import { COLUMNS } from "../../storage/columns/keys.ts";

/** A folder that lies inside another is listed before it. */
export const STREAM_FOLDERS: readonly string[] = [ARCHIVES, SPANS, CATALOG, INDEX, COLUMNS, CORRECTIONS, EXPIRED];

/** The key segment of the stream that a key, or a prefix, belongs to. Undefined if it belongs to no one stream. */
export function streamSegmentOf(key: string): string | undefined {
  const folder = STREAM_FOLDERS.find((each) => key.startsWith(each));
  // No stream's segment starts with `_` or a dot.
  return folder && /^([A-Za-z0-9][^/]*)\//.exec(key.slice(folder.length))?.[1];
}
