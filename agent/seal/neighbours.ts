import type { BigIntStats } from "node:fs";
import { withoutCompression } from "./compressed-formats.ts";
import { type Fingerprint, fingerprint, fingerprintKey } from "./records.ts";

/**
 * Files that exist side by side. A sealed file that is still there has not been renamed or compressed into another, so
 * another that reads the same, or starts the same, has lines of its own.
 */
export class Neighbours {
  readonly #files: ReadonlyArray<{ readonly name: string; readonly stats: BigIntStats }>;
  /** Made at the first question, which most runs never ask. */
  #names: Map<string, string> | undefined;

  constructor(files: ReadonlyArray<{ readonly name: string; readonly stats: BigIntStats }>) {
    this.#files = files;
  }

  /** Whether a record is of one of them other than `name`, which may also be there compressed or unpacked. */
  isAnother(record: Fingerprint, name: string): boolean {
    this.#names ??= new Map(this.#files.map((file) => [fingerprintKey(fingerprint(file.stats)), file.name]));
    const owner = this.#names.get(fingerprintKey(record));
    return owner !== undefined && withoutCompression(owner) !== withoutCompression(name);
  }
}
