/** Writes and reads numbers as a stream of bits. The stream fills each byte from its lowest bit. */
import { DamagedError } from "../errors.ts";
import { MAX_BITS_AT_ONCE } from "./constants.ts";

export class BitWriter {
  /** The offset of the next whole byte. */
  at: number;
  readonly #bytes: Buffer;
  #pending = 0;
  #pendingBits = 0;

  constructor(bytes: Buffer, at: number) {
    this.#bytes = bytes;
    this.at = at;
  }

  bits(value: number, count: number): void {
    let pending = this.#pending | (value << this.#pendingBits);
    let pendingBits = this.#pendingBits + count;
    for (; pendingBits >= 8; pendingBits -= 8) {
      this.#bytes[this.at++] = pending;
      pending >>>= 8;
    }
    this.#pending = pending;
    this.#pendingBits = pendingBits;
  }

  /** Writes a Rice code: `value >> k` zeros, a one, and the lowest `k` bits of the value. */
  rice(value: number, k: number): void {
    let zeros = value >>> k;
    for (; zeros + 1 + k > MAX_BITS_AT_ONCE; zeros -= 8) this.bits(0, 8);
    this.bits((((value & ((1 << k) - 1)) << 1) | 1) << zeros, zeros + 1 + k);
  }

  /** Writes an Elias gamma code for a value of 1 or more: a zero for each bit below its highest, a one, and those bits. */
  gamma(value: number): void {
    const k = 31 - Math.clz32(value);
    this.bits((((value - (1 << k)) << 1) | 1) << k, 2 * k + 1);
  }

  /** Fills the last byte with zeros. */
  align(): void {
    this.bits(0, (8 - this.#pendingBits) & 7);
  }
}

export class BitReader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  /** True when only the zeros that fill the last byte are left. */
  get isAtEnd(): boolean {
    const byte = this.#at >>> 3;
    return byte >= this.#bytes.length - 1 && (this.#bytes[byte] ?? 0) >>> (this.#at & 7) === 0;
  }

  bits(count: number): number {
    if (count > MAX_BITS_AT_ONCE) throw new DamagedError("it has a number that is too long");
    const value = this.#peek() & ((1 << count) - 1);
    this.#skip(count);
    return value;
  }

  rice(k: number): number {
    return this.#zeros() * 2 ** k + this.bits(k);
  }

  gamma(): number {
    const k = this.#zeros();
    return this.bits(k) + 2 ** k;
  }

  /** Counts the 0 bits before the next 1 bit, and moves past that 1 bit. */
  #zeros(): number {
    const start = this.#at;
    while (this.#peek() === 0) this.#skip(MAX_BITS_AT_ONCE);
    const next = this.#peek();
    this.#skip(32 - Math.clz32(next & -next));
    return this.#at - start - 1;
  }

  /** The next bits, with zeros for those past the end. */
  #peek(): number {
    const bytes = this.#bytes;
    const at = this.#at >>> 3;
    const word =
      (bytes[at] ?? 0) | ((bytes[at + 1] ?? 0) << 8) | ((bytes[at + 2] ?? 0) << 16) | ((bytes[at + 3] ?? 0) << 24);
    return (word >>> (this.#at & 7)) & ((1 << MAX_BITS_AT_ONCE) - 1);
  }

  #skip(count: number): void {
    this.#at += count;
    if (this.#at > 8 * this.#bytes.length) throw new DamagedError("it ends inside a number");
  }
}
