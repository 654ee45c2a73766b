import type { ByteSource } from "../../../core/base/fs/byte-source.ts";

/** One file in a tar or a zip. Folders, links and devices are not entries. */
export interface PackedFile {
  /** As the packed file spells it, so it is untrusted. Empty when the entry has no name. */
  readonly name: string;
  readonly writtenMs: number;
  /** The packed file is known to hold nothing else. */
  readonly isOnlyEntry: boolean;
  /** Valid until the next entry is requested. Throws DamagedError when this entry cannot be read. */
  readonly content: ByteSource;
}
