import { ForeignError } from "../archive/decode.ts";
import type { Archive } from "../catalog/archive.ts";
import type { RotatedFile } from "../catalog/order.ts";
import { type CordwoodError, DamagedError, NewerFormatError } from "../errors.ts";
import { FrozenError, MissingError } from "../store/store.ts";

export type UnreadKind =
  "frozen" | "damaged" | "foreign" | "missing" | "incomplete" | "newer" | "utf16" | "long-line" | "failed";

/** An archive that may hold what was asked for, of which some or all could not be read. */
export interface Unread {
  readonly key: string;
  readonly kind: UnreadKind;
  /** Completes "KEY ...". */
  readonly problem: string;
}

export interface Listeners {
  /** May hear of one archive more than once. */
  onUnread(unread: Unread): void;
  /** Hears of what made the read slower or less sure, and lost no line that is known of. */
  onWarning?(message: string, advice?: string): void;
}

export function unreadByError({ key, object }: Archive, error: CordwoodError): Unread {
  if (error instanceof FrozenError)
    return { key, kind: "frozen", problem: `is frozen in ${object?.tier ?? "Glacier"}` };
  if (error instanceof MissingError) return { key, kind: "missing", problem: "is in the catalog, but is missing" };
  if (error instanceof ForeignError) return { key, kind: "foreign", problem: `is foreign: ${error.message}` };
  if (error instanceof DamagedError) return { key, kind: "damaged", problem: `is damaged: ${error.message}` };
  return {
    key,
    kind: error instanceof NewerFormatError ? "newer" : "failed",
    problem: `cannot be read: ${error.message}`,
  };
}

export function unreadUtf16({ key }: Archive): Unread {
  return { key, kind: "utf16", problem: "has UTF-16 text, whose lines cannot be searched or picked by time" };
}

/** Names the parts that a rotated file should have, and has not. */
export function absentParts(file: RotatedFile): Unread[] {
  return file.flatMap(({ key, manifest }, at): Unread[] => {
    if (!manifest) return [];
    const expected = (file[at - 1]?.manifest?.part ?? 0) + 1;
    const absent = manifest.part > expected ? expected : !manifest.lastPart && !file[at + 1] && manifest.part + 1;
    const problem = `is part ${manifest.part} of a rotated file whose part ${absent} is not in the archive`;
    return absent ? [{ key, kind: "incomplete", problem }] : [];
  });
}
