import { writeAll } from "../../../../core/base/fs/durable.ts";
import type { CompressedBlock } from "../../../../core/storage/archive/compress.ts";
import { joinedCrc32 } from "../../../../core/storage/archive/crc.ts";
import { encodeTrailer, PLAIN_GZIP_HEADER } from "../../../../core/storage/archive/encode.ts";

/** Writes a plain `.gz` from the blocks that pass through it, so that the archive can be made of the same blocks. */
export class LocalGzip {
  readonly #fd: number;
  #position = 0;
  #bytes = 0;
  #crc32 = 0;
  /** The error of a failed write. It is thrown only by `finish`, so that a full log disk does not stop the sealing. */
  #failure: unknown;

  constructor(fd: number) {
    this.#fd = fd;
  }

  get hasFailed(): boolean {
    return this.#failure !== undefined;
  }

  async *passing(blocks: AsyncIterable<CompressedBlock>): AsyncGenerator<CompressedBlock> {
    await this.#write(PLAIN_GZIP_HEADER);
    for await (const block of blocks) {
      this.#bytes += block.content.length;
      this.#crc32 = joinedCrc32(this.#crc32, block.contentCrc32, block.content.length);
      await this.#write(block.stored);
      yield block;
    }
  }

  async finish(): Promise<void> {
    await this.#write(encodeTrailer(this.#crc32, this.#bytes));
    if (this.hasFailed) throw this.#failure;
  }

  async #write(bytes: Buffer): Promise<void> {
    if (this.hasFailed) return;
    await writeAll(this.#fd, bytes, this.#position).catch((error: unknown) => {
      this.#failure = error;
    });
    this.#position += bytes.length;
  }
}
