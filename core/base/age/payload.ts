/**
 * The payload that follows the header of an age file: a nonce, then chunks. Each chunk is encrypted separately, so a
 * byte range can be decrypted without the rest.
 */
import { randomBytes } from "node:crypto";
import { DamagedError } from "../errors.ts";
import { decrypt, deriveKey, encrypt, NONCE_BYTES, TAG_BYTES } from "./cipher.ts";

export const PAYLOAD_NONCE_BYTES = 16;
export const CHUNK_BYTES = 65_536;
const STORED_CHUNK_BYTES = CHUNK_BYTES + TAG_BYTES;

export type WriteAt = (bytes: Buffer, position: number) => Promise<void>;

const chunksIn = (plainBytes: number): number => Math.ceil(plainBytes / CHUNK_BYTES);
const offsetOfChunk = (number: number): number => PAYLOAD_NONCE_BYTES + number * STORED_CHUNK_BYTES;

const payloadBytesFor = (plainBytes: number): number =>
  PAYLOAD_NONCE_BYTES + plainBytes + chunksIn(plainBytes) * TAG_BYTES;

/** A chunk's nonce has its number and whether it is the last. That is how reordered and missing chunks are noticed. */
function nonceOfChunk(number: number, isLast: boolean): Buffer {
  const nonce = Buffer.alloc(NONCE_BYTES);
  nonce.writeUIntBE(number, 5, 6);
  nonce.writeUInt8(isLast ? 1 : 0, 11);
  return nonce;
}

/**
 * Encrypts plaintext that arrives in order, except that its first bytes (an archive's header) are reserved and arrive
 * last. A chunk may be encrypted only once, so the chunks that the reserved bytes fall in stay in memory until
 * `finish`.
 */
export class PayloadWriter {
  readonly #nonce = randomBytes(PAYLOAD_NONCE_BYTES);
  readonly #key: Buffer;
  readonly #write: WriteAt;
  /** The plaintext of the chunks that the reserved bytes fall in. `finish` encrypts them. */
  readonly #start: Buffer;
  /** The chunk that is being filled. A full chunk waits here, as it may be the last. */
  readonly #open = Buffer.allocUnsafe(CHUNK_BYTES);
  #openBytes = 0;
  #plainBytes: number;
  #nextChunk: number;

  /** `write` takes positions in the payload. `reservedBytes` is the length of the plaintext that `finish` will bring. */
  constructor(fileKey: Buffer, reservedBytes: number, write: WriteAt) {
    this.#key = deriveKey(fileKey, this.#nonce, "payload");
    this.#write = write;
    this.#plainBytes = reservedBytes;
    this.#nextChunk = chunksIn(reservedBytes);
    this.#start = Buffer.alloc(this.#nextChunk * CHUNK_BYTES);
  }

  async append(plain: Buffer): Promise<void> {
    let at = this.#plainBytes < this.#start.length ? plain.copy(this.#start, this.#plainBytes) : 0;
    this.#plainBytes += plain.length;
    const position = offsetOfChunk(this.#nextChunk);
    const stored: Buffer[] = [];
    while (at < plain.length) {
      if (this.#openBytes === CHUNK_BYTES) {
        stored.push(...this.#encrypt(this.#nextChunk++, this.#open, false));
        this.#openBytes = 0;
      }
      const count = plain.copy(this.#open, this.#openBytes, at);
      this.#openBytes += count;
      at += count;
    }
    if (stored.length > 0) await this.#write(Buffer.concat(stored), position);
  }

  /** Gives the length of the payload. */
  async finish(reserved: Buffer): Promise<number> {
    reserved.copy(this.#start);
    const start = this.#start.subarray(0, this.#plainBytes);
    const stored: Buffer[] = [this.#nonce];
    for (let number = 0; number < chunksIn(start.length); number++) {
      const chunk = start.subarray(number * CHUNK_BYTES, (number + 1) * CHUNK_BYTES);
      stored.push(...this.#encrypt(number, chunk, number === chunksIn(this.#plainBytes) - 1));
    }
    await this.#write(Buffer.concat(stored), 0);
    if (this.#openBytes > 0) {
      const last = this.#encrypt(this.#nextChunk, this.#open.subarray(0, this.#openBytes), true);
      await this.#write(Buffer.concat(last), offsetOfChunk(this.#nextChunk));
    }
    return payloadBytesFor(this.#plainBytes);
  }

  #encrypt(number: number, plain: Buffer, isLast: boolean): Buffer[] {
    return encrypt(this.#key, nonceOfChunk(number, isLast), plain);
  }
}

/** Decrypts a payload of a known length. Its methods throw DamagedError for a chunk that was changed, cut or moved. */
export class PayloadReader {
  readonly #key: Buffer;
  readonly #payloadBytes: number;

  constructor(fileKey: Buffer, nonce: Buffer, payloadBytes: number) {
    this.#key = deriveKey(fileKey, nonce, "payload");
    this.#payloadBytes = payloadBytes;
  }

  /** The byte range of the payload's chunks that hold a given range of the plaintext. */
  static storedRange(start: number, end: number, payloadBytes: number): [start: number, end: number] {
    return [offsetOfChunk(Math.floor(start / CHUNK_BYTES)), Math.min(offsetOfChunk(chunksIn(end)), payloadBytes)];
  }

  /** Gives as much of a range as the plaintext has. `stored` holds the bytes that `storedRange` names. */
  decryptRange(stored: Buffer, start: number, end: number): Buffer {
    const first = Math.floor(start / CHUNK_BYTES);
    const chunks: Buffer[] = [];
    for (let number = first; number < chunksIn(end) && offsetOfChunk(number) < this.#payloadBytes; number++) {
      const at = (number - first) * STORED_CHUNK_BYTES;
      chunks.push(this.#decrypt(number, stored.subarray(at, at + STORED_CHUNK_BYTES)));
    }
    return Buffer.concat(chunks).subarray(start % CHUNK_BYTES, end - first * CHUNK_BYTES);
  }

  /** The whole plaintext, where `take` gives the next bytes after the nonce, and fewer at the end. */
  async *decryptAll(take: (bytes: number) => Promise<Buffer>): AsyncGenerator<Buffer> {
    for (let number = 0; offsetOfChunk(number) < this.#payloadBytes; number++)
      yield this.#decrypt(number, await take(STORED_CHUNK_BYTES));
    if ((await take(1)).length > 0) throw new DamagedError("it goes on after its last encrypted chunk");
  }

  #decrypt(number: number, stored: Buffer): Buffer {
    const plain = decrypt(this.#key, nonceOfChunk(number, offsetOfChunk(number + 1) >= this.#payloadBytes), stored);
    if (!plain) throw new DamagedError(`its encrypted chunk ${number} was changed, cut or moved`);
    return plain;
  }
}
