/** Archives made by hand, with blocks and parts as small as a test likes. */
import fs from "node:fs";
import { constants, crc32, deflateRawSync } from "node:zlib";
import { BLOCK_BYTES } from "../../core/base/block-size.ts";
import { sha256 } from "../../core/base/sha256.ts";
import { encodeHeader, encodeTrailer, headerBytesFor } from "../../core/storage/archive/encode.ts";
import { archiveKey } from "../../core/storage/archive/keys.ts";

const deflate = (bytes) => deflateRawSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH });

function cut(content, blockBytes) {
  const blocks = [];
  for (let at = 0; at < content.length; at += blocks.at(-1).length) {
    const room = content.subarray(at, at + blockBytes);
    blocks.push(room.length < blockBytes ? room : room.subarray(0, room.lastIndexOf(10) + 1 || blockBytes));
  }
  return blocks;
}

/** One archive, as `{ key, bytes }`. `storedAs` may put other bytes in a block's place, with a good checksum. */
export function encodeArchive(blocks, { storedAs = (block) => block, ...fields } = {}) {
  const content = Buffer.concat(blocks);
  const lastWrite = new Date(fields.lastWrite ?? "2026-03-01T23:00:00Z").toISOString();
  const manifest = {
    ...{ host: "web1", stream: "app", source: "/var/log/app.log", timeZone: "UTC", repeat: 0, part: 1, lastPart: true },
    ...{ sha256: sha256(content), bytes: content.length, sealedAt: lastWrite, chain: { id: "c", sequence: 1 } },
    ...fields,
    lastWrite,
  };
  const stored = blocks.map((block) => deflate(storedAs(block)));
  const rows = blocks.map((block, at) => ({
    storedBytes: stored[at].length,
    bytes: block.length,
    crc32: crc32(stored[at]),
    endsLine: block.at(-1) === 10,
  }));
  const header = encodeHeader(manifest, rows, headerBytesFor(manifest, rows.length));
  return {
    key: archiveKey(manifest),
    bytes: Buffer.concat([header, ...stored, encodeTrailer(crc32(content), content.length)]),
  };
}

/** The parts of one rotated file. */
export function encodeFile(content, { blockBytes = BLOCK_BYTES, partBlocks = 256, ...fields } = {}) {
  const parts = [[]];
  for (const block of cut(Buffer.from(content), blockBytes)) {
    if (parts.at(-1).length >= partBlocks && parts.at(-1).at(-1).at(-1) === 10) parts.push([]);
    parts.at(-1).push(block);
  }
  return parts.map((blocks, at) =>
    encodeArchive(blocks, { ...fields, part: at + 1, lastPart: at === parts.length - 1 }),
  );
}

/** Stores a rotated file, unindexed, and gives its keys. */
export async function putFile(store, content, options) {
  const parts = encodeFile(content, options);
  for (const { key, bytes } of parts) await store.put(key, bytes);
  return parts.map(({ key }) => key);
}

/** Damages the content of a stored file as a failing disk would, keeping its size and time. Gives what repairs it. */
export function flipByte(path) {
  const { atime, mtime } = fs.statSync(path);
  const flip = () => {
    const bytes = fs.readFileSync(path);
    bytes[bytes.length - 14] ^= 1;
    fs.writeFileSync(path, bytes);
    fs.utimesSync(path, atime, mtime);
  };
  flip();
  return flip;
}

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}
