import type { ByteSource } from "../../../core/base/fs/byte-source.ts";

/** One file in a tar or a zip. Folders, links and devices are not entries. */
export interface PackedFile {
  /** The name as the packed file gives it, so it is untrusted. Empty when the file has no name. */
  readonly name: string;
  readonly writtenMs: number;
  /** True if the tar or zip is known to hold no other file. */
  readonly isOnlyEntry: boolean;
  /** Valid until the next entry is requested. Throws DamagedError when this entry cannot be read. */
  readonly content: ByteSource;
}
