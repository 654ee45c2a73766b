/**
 * Numbers the different keys that it is given, from 0. A key is a list of texts, kept as bytes in one array. That takes
 * a fraction of the memory of a Map of strings, and goes from one thread to another as a plain copy of memory.
 */

/** A text's ASCII characters take a byte each. Any other UTF-16 unit takes three, of which only the first is over 127. */
const WIDE_MARK = 0x80;
const MISSING = 0xfe;
const END_OF_TEXT = 0xff;
const FIRST_SLOTS = 1 << 8;
const ROOMY_BYTES = 64 << 20;
/** If its keys are short, a table may hold this many times its guaranteed number of keys. */
const SHORT_KEY_FACTOR = 4;

/** Key number `n` is `words` from `starts[n]` up to `starts[n + 1]`, padded with zero bytes. */
export interface PackedKeys {
  readonly words: Int32Array;
  readonly starts: Int32Array;
}

/** The same array if it has this length, or else a longer copy. */
export function withRoom<T extends Int32Array | Float64Array>(array: T, length: number): T {
  if (length <= array.length) return array;
  const longer = new (array.constructor as new (length: number) => T)(Math.max(length, 2 * array.length));
  longer.set(array);
  return longer;
}

/** The steps of MurmurHash3. */
export function hashOfWords(words: Int32Array, start: number, end: number, seed: number): number {
  let hash = seed;
  for (let at = start; at < end; at++) {
    const word = Math.imul(words[at] as number, 0xcc9e2d51);
    hash ^= Math.imul((word << 15) | (word >>> 17), 0x1b873593);
    hash = (Math.imul((hash << 13) | (hash >>> 19), 5) + 0xe6546b64) | 0;
  }
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

export class KeyTable {
  size = 0;
  /** Whoever writes the logs does not know the seed, and so cannot choose values that collide. */
  readonly #seed = (Math.random() * 2 ** 32) | 0;
  #words = new Int32Array(FIRST_SLOTS);
  #bytes = Buffer.from(this.#words.buffer);
  #starts = new Int32Array(FIRST_SLOTS);
  /** Pairs of a key's hash and its number plus 1. At most half of the pairs are taken. */
  #slots = new Int32Array(2 * FIRST_SLOTS);
  /** The key that is being written follows the last key, up to this byte. */
  #end = 0;

  /** The table's own memory, which is valid until the table changes. */
  get packed(): PackedKeys {
    return { words: this.#words.subarray(0, this.#end >> 2), starts: this.#starts.subarray(0, this.size + 1) };
  }

  /** How many keys the table should hold at most: `leastKeys` of any length, and more while they are short. */
  capacity(leastKeys: number): number {
    return this.#end > ROOMY_BYTES ? leastKeys : SHORT_KEY_FACTOR * leastKeys;
  }

  /** Starts the next key with a number. `textsOf` cannot read such a key. */
  writeNumber(number: number): void {
    this.#reserve(4);
    this.#words[this.#end >> 2] = number;
    this.#end += 4;
  }

  /** Adds a text to the next key. */
  writeText(text: string | undefined): void {
    const length = text === undefined ? 0 : text.length;
    this.#reserve(3 * length + 1);
    const bytes = this.#bytes;
    let end = this.#end;
    for (let at = 0; at < length; at++) {
      const unit = (text as string).charCodeAt(at);
      if (unit >= WIDE_MARK) {
        bytes[end++] = WIDE_MARK | (unit >> 14);
        bytes[end++] = (unit >> 7) & 127;
      }
      bytes[end++] = unit & 127;
    }
    bytes[end] = text === undefined ? MISSING : END_OF_TEXT;
    this.#end = end + 1;
  }

  /** Adds words of a packed key to the next key. */
  writeWords(words: Int32Array, start: number, end: number): void {
    this.#reserve(4 * (end - start));
    const own = this.#words;
    let to = this.#end >> 2;
    for (let at = start; at < end; at++) own[to++] = words[at] as number;
    this.#end = 4 * to;
  }

  /** Ends the key that was written, and gives its number. A new key gets the number that `size` was. */
  finishKey(): number {
    while (this.#end & 3) this.#bytes[this.#end++] = 0;
    const slots = this.#slots;
    const start = this.#starts[this.size] as number;
    const end = this.#end >> 2;
    const hash = hashOfWords(this.#words, start, end, this.#seed);
    const mask = slots.length - 2;
    let slot = hash & mask;
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      const number = (slots[slot + 1] as number) - 1;
      if (slots[slot] !== hash || !this.#equals(number, start, end)) continue;
      this.#end = 4 * start;
      return number;
    }
    slots[slot] = hash;
    slots[slot + 1] = ++this.size;
    this.#starts = withRoom(this.#starts, this.size + 1);
    this.#starts[this.size] = end;
    if (4 * this.size > slots.length) this.#doubleSlots();
    return this.size - 1;
  }

  textsOf(number: number): (string | undefined)[] {
    const bytes = this.#bytes;
    const texts: (string | undefined)[] = [];
    let from = 4 * (this.#starts[number] as number);
    let text = "";
    for (let at = from; at < 4 * (this.#starts[number + 1] as number); at++) {
      const byte = bytes[at] as number;
      if (byte < WIDE_MARK) continue;
      if (at > from) text += bytes.toString("latin1", from, at);
      if (byte < MISSING) {
        text += String.fromCharCode(((byte & 3) << 14) | ((bytes[++at] as number) << 7) | (bytes[++at] as number));
      } else {
        texts.push(byte === MISSING ? undefined : text);
        text = "";
      }
      from = at + 1;
    }
    return texts;
  }

  /** Gives a copy of the keys, and empties the table. */
  drain(): PackedKeys {
    const { words, starts } = this.packed;
    const copy = { words: words.slice(), starts: starts.slice() };
    this.#slots.fill(0);
    this.size = 0;
    this.#end = 0;
    return copy;
  }

  #equals(number: number, start: number, end: number): boolean {
    const words = this.#words;
    const shift = (this.#starts[number] as number) - start;
    if (this.#starts[number + 1] !== end + shift) return false;
    for (let at = start; at < end; at++) if (words[at] !== words[at + shift]) return false;
    return true;
  }

  /** Makes room for this many more bytes, and for the padding after them. */
  #reserve(byteCount: number): void {
    if (this.#end + byteCount + 4 <= this.#bytes.length) return;
    this.#words = withRoom(this.#words, Math.ceil((this.#end + byteCount) / 4) + 1);
    this.#bytes = Buffer.from(this.#words.buffer);
  }

  #doubleSlots(): void {
    const old = this.#slots;
    const slots = new Int32Array(2 * this.#slots.length);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = (old[from] as number) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from] as number;
      slots[slot + 1] = old[from + 1] as number;
    }
    this.#slots = slots;
  }
}
