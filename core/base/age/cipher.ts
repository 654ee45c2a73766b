/** The primitives of the age format (https://c2sp.org/age), all from Node's own crypto. */
import { createCipheriv, createDecipheriv, hkdfSync } from "node:crypto";

export const TAG_BYTES = 16;
export const NONCE_BYTES = 12;
const CIPHER = "chacha20-poly1305";

export function deriveKey(secret: Buffer, salt: Buffer, label: string): Buffer {
  return Buffer.from(hkdfSync("sha256", secret, salt, label, 32));
}

/** Gives the ciphertext, then its tag. */
export function encrypt(key: Buffer, nonce: Buffer, plain: Buffer): Buffer[] {
  const cipher = createCipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
  return [cipher.update(plain), cipher.final(), cipher.getAuthTag()];
}

/** Undefined when the tag does not match: the key is wrong, or the bytes were changed. */
export function decrypt(key: Buffer, nonce: Buffer, stored: Buffer): Buffer | undefined {
  if (stored.length < TAG_BYTES) return undefined;
  const decipher = createDecipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
  const plain = decipher.setAuthTag(stored.subarray(-TAG_BYTES)).update(stored.subarray(0, -TAG_BYTES));
  try {
    decipher.final();
    return plain;
  } catch {
    // Node gives this error no code, and `final` fails for no other reason.
    return undefined;
  }
}
