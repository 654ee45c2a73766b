/** Tells from its first bytes whether content is packed: a tar, a zip, or compressed. */
import { take } from "../../core/base/fs/byte-source.ts";
import { formatOfHead } from "./compressed-formats.ts";
import { type OpenFile, withContent } from "./content.ts";

export const TAR_BLOCK_BYTES = 512;
const CHECKSUM_FIELD = { from: 148, to: 156 };
const ZIP = /^504b(0304|0506|0708)/;
/** lzop, lzip, 7z and RAR. */
const UNSUPPORTED = /^(894c5a4f|4c5a495001|377abcaf|526172211a07)/;

export type Packing = "tar" | "zip" | "compressed" | "unsupported";

/** The oldest form of tar has no magic number, so a header is known by its checksum, whose own field counts as spaces. */
export function isTarHeader(block: Buffer): boolean {
  const { from, to } = CHECKSUM_FIELD;
  const [, stated] = /^ *([0-7]+)[ \0]+$/.exec(block.toString("latin1", from, to)) ?? [];
  if (!stated || block.length !== TAR_BLOCK_BYTES || !block.includes(0)) return false;
  return block.reduce((sum, byte, at) => sum + (at >= from && at < to ? 0x20 : byte), 0) === Number.parseInt(stated, 8);
}

/** Undefined for content that is not packed. `head` is the content's first TAR_BLOCK_BYTES, or all of it. */
export function packingOfHead(head: Buffer): Packing | undefined {
  const hex = head.toString("hex", 0, 10);
  if (isTarHeader(head)) return "tar";
  if (ZIP.test(hex)) return "zip";
  if (UNSUPPORTED.test(hex)) return "unsupported";
  return formatOfHead(head) && "compressed";
}

/** How a file's content is still packed, once the file's own compression is undone. */
export async function packingOf(file: OpenFile): Promise<Packing | undefined> {
  return packingOfHead(await withContent({ ...file, onRead: undefined }, (content) => take(content, TAR_BLOCK_BYTES)));
}
