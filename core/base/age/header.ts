/** The text header of an age file: stanzas that wrap the file key for each recipient, and a MAC. */
import { createHmac, randomBytes } from "node:crypto";
import { DamagedError } from "../errors.ts";
import { decrypt, deriveKey, encrypt, NONCE_BYTES } from "./cipher.ts";
import { type AgeIdentity, KEY_BYTES, newIdentity, type Recipient, sharedSecret } from "./keys.ts";

export const AGE_VERSION_LINE = "age-encryption.org/v1";
const X25519 = "X25519";
const FILE_KEY_BYTES = 16;
const COLUMNS = 64;
const ZERO_NONCE = Buffer.alloc(NONCE_BYTES);

/** The first argument is the stanza's type. age ignores a stanza whose type it does not know. */
export interface Stanza {
  readonly args: readonly string[];
  readonly body: Buffer;
}

export const toBase64 = (bytes: Buffer): string => bytes.toString("base64").replace(/=+$/, "");
export const newFileKey = (): Buffer => randomBytes(FILE_KEY_BYTES);
export const macKeyOf = (fileKey: Buffer): Buffer => deriveKey(fileKey, Buffer.alloc(0), "header");

function wrappingKey(secret: Buffer, share: Buffer, { publicKey }: Recipient): Buffer {
  return deriveKey(secret, Buffer.concat([share, publicKey]), `${AGE_VERSION_LINE}/${X25519}`);
}

export function wrapFileKey(fileKey: Buffer, recipient: Recipient): Stanza {
  const ephemeral = newIdentity();
  const secret = sharedSecret(ephemeral, recipient.publicKey);
  if (!secret) throw new RangeError("the recipient was not checked");
  const body = Buffer.concat(encrypt(wrappingKey(secret, ephemeral.publicKey, recipient), ZERO_NONCE, fileKey));
  return { args: [X25519, toBase64(ephemeral.publicKey)], body };
}

/** Undefined when no stanza is for any of the identities. */
export function unwrapFileKey(stanzas: readonly Stanza[], identities: readonly AgeIdentity[]): Buffer | undefined {
  for (const { args, body } of stanzas) {
    const share = Buffer.from(args[1] ?? "", "base64");
    if (args[0] !== X25519 || share.length !== KEY_BYTES) continue;
    for (const identity of identities) {
      const secret = sharedSecret(identity, share);
      const fileKey = secret && decrypt(wrappingKey(secret, share, identity), ZERO_NONCE, body);
      if (fileKey?.length === FILE_KEY_BYTES) return fileKey;
    }
  }
  return undefined;
}

/** Breaks base64 into age's lines. The last line is always short, so it may be empty. */
export function wrappedLines(base64: string): string {
  return `${base64.replace(new RegExp(`.{${COLUMNS}}`, "g"), "$&\n")}\n`;
}

export function encodeAgeHeader(stanzas: readonly Stanza[], macKey: Buffer): Buffer {
  const texts = stanzas.map(({ args, body }) => `-> ${args.join(" ")}\n${wrappedLines(toBase64(body))}`);
  const signed = `${AGE_VERSION_LINE}\n${texts.join("")}---`;
  return Buffer.from(`${signed} ${toBase64(createHmac("sha256", macKey).update(signed).digest())}\n`);
}

/** Splits a header into its stanzas, and checks nothing. `checkAgeHeader` must follow. */
export function stanzasOf(header: Buffer): Stanza[] {
  return [...header.toString("latin1").matchAll(/^-> (.*)\n([A-Za-z0-9+/\n]*)/gm)].map(([, args = "", body = ""]) => ({
    args: args.split(" "),
    body: Buffer.from(body, "base64"),
  }));
}

/** A header has only one valid spelling, so encoding it again checks both its syntax and its MAC. */
export function checkAgeHeader(header: Buffer, stanzas: readonly Stanza[], macKey: Buffer): void {
  if (!encodeAgeHeader(stanzas, macKey).equals(header)) throw new DamagedError("its header does not match its MAC");
}
