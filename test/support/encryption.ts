/** Keys for tests, and encrypted archives made without the command. */
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { constants, gunzipSync } from "node:zlib";
import { bech32 } from "@scure/base";
import { parseIdentities, parseRecipients } from "../../core/base/age/keys.ts";
import { chunkSource } from "../../core/base/fs/byte-source.ts";
import { Compressor } from "../../core/storage/archive/compress.ts";
import { archiveInMemory } from "../../core/storage/archive/in-memory.ts";
import { filesUnder } from "./sandbox.ts";

const encoded = (prefix, bytes) => bech32.encode(prefix, bech32.toWords(bytes));

/** `secret` and `recipient` are the texts that age-keygen would print. */
export function newKey() {
  const secret = encoded("age-secret-key-", randomBytes(32)).toUpperCase();
  const identities = parseIdentities(secret, "the test");
  const recipient = encoded("age", identities[0].publicKey);
  return { secret, recipient, identities, recipients: parseRecipients([recipient]) };
}

const PROVENANCE = {
  host: "web1",
  stream: "app",
  source: "/l",
  lastWrite: "2026-03-01T12:00:00.000Z",
  timeZone: "UTC",
};

/** At level 0, one more byte of content makes the archive one byte longer. */
export function encryptedArchive(content, recipients, { level = 0, chain = { id: "c", sequence: 1 }, ...fields } = {}) {
  const blocks = new Compressor(2).blocks(chunkSource([Buffer.from(content)]), level);
  return archiveInMemory({ ...PROVENANCE, repeat: 0, ...fields }, blocks, chain, recipients);
}

/** The names and bytes of all files under some folders, with whatever is gzip also inflated. */
export function everythingIn(...folders) {
  const readable = (path) => {
    const bytes = fs.readFileSync(path);
    const inflated = bytes[0] === 0x1f ? gunzipSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH }) : "";
    const decoded = bytes.toString("latin1").replace(/^(?:[\w+/]{64}\n)+.*/gm, (text) => Buffer.from(text, "base64"));
    return [path, bytes.toString("latin1"), inflated, decoded].join("\n");
  };
  return folders.flatMap((folder) => filesUnder(folder).map((name) => readable(join(folder, name)))).join("\n");
}
