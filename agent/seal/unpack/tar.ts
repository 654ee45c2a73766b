/** Reads the entries of a tar in one pass: the V7, ustar, GNU and pax forms. */
import { DamagedError } from "../../../core/base/errors.ts";
import { type ByteSource, borrowedChunks, take } from "../../../core/base/fs/byte-source.ts";
import { fromBytes } from "../../../core/base/text.ts";
import { isTarHeader, TAR_BLOCK_BYTES } from "../packing.ts";
import type { PackedFile } from "./entry.ts";
import type { UnpackLimits } from "./limits.ts";

const MAX_EXTENDED_HEADER_BYTES = 1 << 20;
/** The types with no data after the header: links, devices, folders and FIFOs. */
const WITHOUT_DATA = "123456";
/** The types whose data is no file: a link's long target, a global pax header, a folder's listing, a volume label. */
const METADATA = "KgDV";
const REGULAR_FILE = "\x0007";
const ZEROS = Buffer.alloc(TAR_BLOCK_BYTES);

const cutShort = (): DamagedError => new DamagedError("it is cut short (tar: unexpected end)");
const corrupt = (): DamagedError => new DamagedError("it is corrupt (tar: a header is not valid)");

function textOf(field: Buffer): string {
  return fromBytes(field.includes(0) ? field.subarray(0, field.indexOf(0)) : field);
}

/** Octal digits or, in GNU's form for large values, a big-endian number after a marker byte. */
function numberOf(field: Buffer): number {
  if (field[0] === 0x80) return field.subarray(1).reduce((value, byte) => value * 256 + byte, 0);
  return Number(`0o0${textOf(field).trim()}`);
}

function nameOf(header: Buffer): string {
  const prefix = header.toString("latin1", 257, 263) === "ustar\0" ? textOf(header.subarray(345, 500)) : "";
  return (prefix && `${prefix}/`) + textOf(header.subarray(0, 100));
}

/** Each record of a pax header is `LENGTH KEY=VALUE\n`, where LENGTH counts all of the record's bytes. */
function* paxRecords(data: Buffer): Generator<[key: string, value: string]> {
  for (let at = 0; at < data.length && data[at] !== 0; ) {
    const space = data.indexOf(" ", at);
    const equals = data.indexOf("=", at);
    const end = at + Number(data.toString("latin1", at, space));
    if (!(at < space && space < equals && equals < end && end <= data.length)) throw corrupt();
    yield [data.toString("latin1", space + 1, equals), fromBytes(data.subarray(equals + 1, end - 1))];
    at = end;
  }
}

/** The next `length` bytes of the tar, all of which must be there. */
function section(source: ByteSource, length: number): ByteSource {
  let left = length;
  return async (into) => {
    if (left === 0) return 0;
    const count = await source(into.subarray(0, Math.min(into.length, left)));
    if (count === 0) throw cutShort();
    left -= count;
    return count;
  };
}

/** Reads past blocks of zeros to the very end, so that tars that were joined with `cat` are all read. */
async function nextHeader(source: ByteSource): Promise<Buffer | undefined> {
  for (let hasEndMarker = false; ; hasEndMarker = true) {
    const block = await take(source, TAR_BLOCK_BYTES);
    if (isTarHeader(block)) return block;
    const isZeros = block.equals(ZEROS.subarray(0, block.length));
    if (block.length === TAR_BLOCK_BYTES && !isZeros) throw corrupt();
    if (block.length === TAR_BLOCK_BYTES) continue;
    if (hasEndMarker && isZeros) return undefined;
    throw cutShort();
  }
}

export async function* tarEntries(source: ByteSource, limits: UnpackLimits): AsyncGenerator<PackedFile> {
  /** What GNU and pax headers have said of the entry that follows them. */
  const extended = new Map<string, string>();
  for (let header = await nextHeader(source); header; header = await nextHeader(source)) {
    const type = header.toString("latin1", 156, 157);
    const isExtension = "LxX".includes(type);
    const isFile = !isExtension && !(WITHOUT_DATA + METADATA).includes(type);
    const statedSize = Number((isFile && extended.get("size")) || numberOf(header.subarray(124, 136)));
    const size = WITHOUT_DATA.includes(type) ? 0 : statedSize;
    if (!Number.isSafeInteger(size) || size < 0 || (isExtension && size > MAX_EXTENDED_HEADER_BYTES)) throw corrupt();
    limits.checkRoomFor(size);
    const content = section(source, size);
    if (type === "L") extended.set("path", textOf(await take(content, size)));
    else if (isExtension) for (const record of paxRecords(await take(content, size))) extended.set(...record);

    const name = extended.get("GNU.sparse.name") ?? extended.get("path") ?? nameOf(header);
    if (isFile && (size > 0 || !name.endsWith("/"))) {
      const isSparse = type === "S" || [...extended.keys()].some((key) => key.startsWith("GNU.sparse."));
      const refuse = (): Promise<never> =>
        Promise.reject(
          new DamagedError(
            `it is stored as ${isSparse ? "a sparse file" : `tar type ${type}`}, which is not supported`,
          ),
        );
      const writtenMs = Math.floor(Number(extended.get("mtime") ?? numberOf(header.subarray(136, 148))) * 1000);
      yield {
        name,
        writtenMs,
        isOnlyEntry: false,
        content: REGULAR_FILE.includes(type) && !isSparse ? content : refuse,
      };
    }
    // The map of a GNU sparse file may go on in further blocks, each of which says whether another follows.
    for (let hasMore = type === "S" && header[482]; hasMore; ) hasMore = (await take(source, TAR_BLOCK_BYTES))[504];
    if (!isExtension && type !== "K") extended.clear();
    for await (const _ of borrowedChunks(content, Math.min(size + 1, 1 << 16)));
    await take(source, (TAR_BLOCK_BYTES - (size % TAR_BLOCK_BYTES)) % TAR_BLOCK_BYTES);
  }
}
