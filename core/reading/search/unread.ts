import type { AgeIdentity } from "../../base/age/keys.ts";
import { type CordwoodError, DamagedError, EncryptedError, NewerFormatError } from "../../base/errors.ts";
import { ForeignError } from "../../storage/archive/decode.ts";
import type { Archive } from "../../storage/catalog/archive.ts";
import type { Remedy } from "../../storage/catalog/assumed-spans.ts";
import type { ArchivedFile } from "../../storage/catalog/order.ts";
import { FrozenError, MissingError } from "../../storage/store/store.ts";
import { MAX_LINE_BYTES } from "./group-content.ts";

export type UnreadKind =
  | "frozen"
  | "encrypted"
  | "damaged"
  | "foreign"
  | "missing"
  | "incomplete"
  | "newer"
  | "utf16"
  | "long-line"
  | "failed";

/** For each kind of unread archive, the advice on what the user can do. */
export const NEXT_STEPS: Readonly<Record<UnreadKind, string>> = {
  frozen: 'Frozen: run "cordwood restore" with the same filters and terms, and try again when it is done.',
  encrypted: "Encrypted: run the command again with --identity FILE, where FILE has the age private key.",
  damaged: 'Damaged: the undamaged blocks were read. Run "cordwood verify --read", and put back a good copy.',
  foreign: 'The object was not read. Move it out of archives/. If it is a log, add it with "cordwood import".',
  missing: 'Missing: run "cordwood verify". A versioned bucket may still have it.',
  incomplete: 'Incomplete: the part may still be in its host\'s spool; run "cordwood ship" there.',
  newer: "Newer format: upgrade Cordwood.",
  utf16: "UTF-16: to search it, add this to the settings: parsers: [{ stream: NAME, encoding: utf-16le }]",
  "long-line": 'Long line: use "cordwood cat --stream NAME | grep -a TERM".',
  failed: "Check your permission to read the archive, and try again.",
};

/** An archive that may hold matching lines and could not be read in full. */
export interface Unread {
  readonly key: string;
  /** The location of the archive's store. Set only for a reader of several stores. */
  readonly location?: string | undefined;
  readonly kind: UnreadKind;
  /** The rest of a sentence that starts with the key, such as "is frozen in GLACIER". */
  readonly problem: string;
}

/** The key, after its store's location if that is set. */
export const fullKeyOf = ({ key, location }: Pick<Unread, "key" | "location">): string =>
  location === undefined ? key : `${location}/${key}`;

export interface Listeners {
  /** May be called more than once for one archive. */
  onUnread(unread: Unread): void;
  /** Called for a problem that made the read slower or less certain, but is not known to have left out a line. */
  onWarning?(message: string, advice?: string, remedy?: Remedy): void;
}

/** Whoever reads archives: the private keys that they have, and how to tell them what could not be read. */
export interface Reader extends Listeners {
  readonly identities: readonly AgeIdentity[];
}

export function unreadByError(archive: Archive, error: CordwoodError): Unread {
  return { key: archive.key, location: archive.location, ...problemOf(archive, error) };
}

function problemOf({ object }: Archive, error: CordwoodError): Pick<Unread, "kind" | "problem"> {
  if (error instanceof FrozenError) return { kind: "frozen", problem: `is frozen in ${object?.tier ?? "Glacier"}` };
  if (error instanceof EncryptedError) return { kind: "encrypted", problem: error.message.replace(/^it /, "") };
  if (error instanceof MissingError) return { kind: "missing", problem: "is in the catalog, but is missing" };
  if (error instanceof ForeignError) return { kind: "foreign", problem: `is foreign: ${error.message}` };
  if (error instanceof DamagedError) return { kind: "damaged", problem: `is damaged: ${error.message}` };
  return {
    kind: error instanceof NewerFormatError ? "newer" : "failed",
    problem: `cannot be read: ${error.message}`,
  };
}

export function unreadUtf16({ key, location }: Archive): Unread {
  return { key, location, kind: "utf16", problem: "has UTF-16 text, whose lines cannot be searched or picked by time" };
}

export function unreadLongLine({ key, location }: Archive): Unread {
  const problem = `has a line of more than ${MAX_LINE_BYTES >> 20} MiB, which is too long to search`;
  return { key, location, kind: "long-line", problem };
}

/** Reports the parts of a rotated file that are missing from the store. */
export function absentParts(file: ArchivedFile): Unread[] {
  return file.flatMap(({ key, location, manifest }, at): Unread[] => {
    if (!manifest) return [];
    const expected = (file[at - 1]?.manifest?.part ?? 0) + 1;
    const absent = manifest.part > expected ? expected : !manifest.lastPart && !file[at + 1] && manifest.part + 1;
    const problem = `is part ${manifest.part} of a rotated file whose part ${absent} is not in the archive`;
    return absent ? [{ key, location, kind: "incomplete", problem }] : [];
  });
}
