/**
 * The limits on what one packed file may unpack to. The limits keep a small file from filling the disk or taking up a
 * whole run.
 */
import { DamagedError } from "../../../core/base/errors.ts";
import type { ByteSource } from "../../../core/base/fs/byte-source.ts";
import { formatSize } from "../../../core/base/units.ts";

const MAX_LAYERS = 8;
const MAX_MEMBERS = 10_000;
const MAX_EXPANSION = 500;
/** A file of any size may unpack to this much, because a short log that repeats one line compresses very well. */
const ALWAYS_ALLOWED_BYTES = 128_000_000;

/** The whole packed file is refused. As with damage, trying again will not help. */
export class UnpackLimitError extends DamagedError {
  constructor(problem: string) {
    super(problem, { advice: "Nothing of it was archived. If you trust it, unpack it and import the folder." });
  }
}

/** Counts what has been unpacked from one file on disk, at all levels together. */
export class UnpackLimits {
  readonly #maxBytes: number;
  #bytes = 0;
  #members = 0;

  constructor(packedBytes: number) {
    this.#maxBytes = Math.max(ALWAYS_ALLOWED_BYTES, packedBytes * MAX_EXPANSION);
  }

  checkLayers(layers: number): void {
    if (layers > MAX_LAYERS) throw new UnpackLimitError(`it is nested deeper than the limit of ${MAX_LAYERS} layers`);
  }

  /** Refuses, before anything is unpacked, a file whose own headers announce too much. */
  checkRoomFor(bytes: number, members = 0): void {
    if (this.#members + members > MAX_MEMBERS)
      throw new UnpackLimitError(`it holds more than the limit of ${MAX_MEMBERS} files`);
    if (this.#bytes + bytes > this.#maxBytes)
      throw new UnpackLimitError(
        `it unpacks to more than ${formatSize(this.#maxBytes)}, the limit for a file of its size`,
      );
  }

  countMember(): void {
    this.checkRoomFor(0, 1);
    this.#members++;
  }

  /** Wraps the output of a decompressor. */
  counting(source: ByteSource): ByteSource {
    return async (into) => {
      const count = await source(into);
      this.checkRoomFor(count);
      this.#bytes += count;
      return count;
    };
  }
}
