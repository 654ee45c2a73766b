/** Reads the content of one of the runtime's files, from its position on, and from whichever file has that content. */
import fs from "node:fs";
import { crc32 } from "node:zlib";
import { DamagedError } from "../../../../core/base/errors.ts";
import { type ByteSource, chunkSource, fileSource } from "../../../../core/base/fs/byte-source.ts";
import { gunzipped } from "../../../seal/content.ts";
import type { FilePosition } from "../copies/checkpoint.ts";
import { MAX_LINE_BYTES } from "../records.ts";
import { CURRENT } from "../runtimes/runtime.ts";
import type { HeldContainerFile } from "./held-files.ts";

const GZIP_TRAILER_BYTES = 4;

async function* gunzippedFrom(fd: number, offset: number): AsyncGenerator<Buffer> {
  let toSkip = offset;
  for await (const chunk of gunzipped({ fd, stats: fs.fstatSync(fd, { bigint: true }), format: undefined })) {
    if (toSkip < chunk.length) yield chunk.subarray(toSkip);
    toSkip = Math.max(toSkip - chunk.length, 0);
  }
}

/** True if a gzip file's content has this length. A gzip file ends with the length of its content, modulo 2^32. */
function hasContentLength(fd: number, bytes: number): boolean {
  const trailer = Buffer.alloc(GZIP_TRAILER_BYTES);
  fs.readSync(fd, trailer, 0, trailer.length, Math.max(fs.fstatSync(fd).size - trailer.length, 0));
  return trailer.readUInt32LE() === bytes % 2 ** 32;
}

export class FileReader {
  readonly position: FilePosition;
  /** Undefined when no file is known to have the content. */
  file: HeldContainerFile | undefined;
  /** The file as `look` last found it. */
  sizeBytes = 0;
  writtenMs = 0;
  /** When `look` last found the file changed in any way, by `performance.now()`. */
  changedMs = 0;
  isDeleted = false;
  /** True when the last read met a compressed file that is still being written. */
  isPaused = false;
  #source: ByteSource | undefined;
  /** What was read after `position.offset`: the start of a line. */
  #carried = "";

  constructor(position: FilePosition) {
    this.position = position;
  }

  get isCurrent(): boolean {
    return this.file?.name.rank === CURRENT && !this.isDeleted;
  }

  /** What is left to read. For a compressed file it is the file's size. */
  get unreadBytes(): number {
    if (this.file?.fd === undefined) return 0;
    return this.file.name.isCompressed ? this.sizeBytes : this.sizeBytes - this.position.offset - this.#carried.length;
  }

  get hasTornLine(): boolean {
    return this.#carried !== "";
  }

  isStartOf(head: Buffer): boolean {
    const [bytes, sum] = this.position.head;
    return head.length >= bytes && crc32(head.subarray(0, bytes)) === sum;
  }

  attach(file: HeldContainerFile | undefined): void {
    const { position } = this;
    this.file = file;
    this.#source = undefined;
    this.#carried = "";
    this.sizeBytes = position.offset;
    if (file?.fd === undefined) return;
    // The runtime may have added a last line to a rotated file while no agent was running.
    if (file.name.isCompressed && file.inode !== position.inode)
      position.isComplete = position.offset > 0 && hasContentLength(file.fd, position.offset);
    // A copy that `copytruncate` made may lack the last lines that were read.
    if (!file.name.isCompressed) position.offset = Math.min(position.offset, file.sizeBytes);
    position.inode = file.inode;
    if (file.name.isCompressed && position.isComplete) file.close();
    this.sizeBytes = -1;
    this.look();
  }

  /** Finds out what has become of the file. False when it was truncated, and so no longer has the content. */
  look(): boolean {
    const { file, position } = this;
    if (file?.fd === undefined) return true;
    const { size, mtimeMs } = fs.fstatSync(file.fd);
    const isWritten = size !== this.sizeBytes || mtimeMs !== this.writtenMs;
    if (isWritten || this.isDeleted === file.isListed) this.changedMs = performance.now();
    this.sizeBytes = size;
    this.writtenMs = mtimeMs;
    this.isDeleted = !file.isListed;
    const head = isWritten ? file.head() : undefined;
    if (head && !file.name.isCompressed && (!this.isStartOf(head) || this.unreadBytes < 0)) return false;
    if (head) position.head = [head.length, crc32(head)];
    return true;
  }

  /** Gives the next whole lines as Latin-1, or none. Throws DamagedError, and then counts the file as read. */
  async read(buffer: Buffer): Promise<string> {
    const { file, position } = this;
    if (file?.fd === undefined) return "";
    const { isCompressed } = file.name;
    this.#source ??= isCompressed
      ? chunkSource(gunzippedFrom(file.fd, position.offset))
      : fileSource(file.fd, position.offset);
    const count = await this.#source(buffer.subarray(0, isCompressed ? undefined : this.unreadBytes)).catch((error) =>
      this.#recover(file, error),
    );
    this.isPaused = count === undefined;
    if (count === undefined) return "";
    if (count === 0 && isCompressed) file.close();
    if (count === 0) this.sizeBytes = position.offset + this.#carried.length;
    const chunk = buffer.toString("latin1", 0, count);
    const end = chunk.lastIndexOf("\n") + 1;
    const lines = end > 0 ? this.#carried + chunk.slice(0, end) : "";
    this.#carried = end > 0 ? chunk.slice(end) : this.#carried + chunk;
    position.offset += lines.length;
    return this.#carried.length > 2 * MAX_LINE_BYTES || file.fd === undefined ? lines + this.takeTornLine() : lines;
  }

  /** Gives the last line, which has no newline, as it is. */
  takeTornLine(): string {
    const line = this.#carried;
    this.position.offset += line.length;
    this.#carried = "";
    return line;
  }

  /** Moves the position to the end of the file without reading it. */
  skip(): void {
    if (this.file?.fd === undefined) return;
    if (this.file.name.isCompressed) this.file.close();
    else {
      this.position.offset = this.sizeBytes;
      this.#source = undefined;
      this.#carried = "";
    }
  }

  #recover(file: HeldContainerFile, error: unknown): undefined {
    this.#source = undefined;
    this.#carried = "";
    if (!(error instanceof DamagedError)) throw error;
    if (file.mayBeUnfinished) return undefined;
    file.close();
    throw error;
  }
}
