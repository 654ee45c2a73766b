/** age's X25519 keys, as `age-keygen` writes them: recipients, which are public, and identities, which are private. */
import { createPrivateKey, createPublicKey, diffieHellman, generateKeyPairSync, type KeyObject } from "node:crypto";
import { bech32 } from "@scure/base";
import { CordwoodError, errorCode } from "../errors.ts";

export const KEY_BYTES = 32;
/** The DER that comes before the 32 bytes of an X25519 key. */
const PUBLIC_DER = Buffer.from("302a300506032b656e032100", "hex");
const PRIVATE_DER = Buffer.from("302e020100300506032b656e04220420", "hex");
const IDENTITY_ADVICE =
  "Give the file that `age-keygen -o FILE` wrote. It has a line that starts with AGE-SECRET-KEY-1.";

export interface Recipient {
  readonly publicKey: Buffer;
}

export interface AgeIdentity extends Recipient {
  readonly privateKey: KeyObject;
}

function identityOf(privateKey: KeyObject): AgeIdentity {
  const der = createPublicKey(privateKey).export({ format: "der", type: "spki" });
  return { privateKey, publicKey: der.subarray(PUBLIC_DER.length) };
}

export const newIdentity = (): AgeIdentity => identityOf(generateKeyPairSync("x25519").privateKey);

/** Undefined for a public key of low order, whose shared secret anyone could compute. */
export function sharedSecret({ privateKey }: AgeIdentity, theirKey: Buffer): Buffer | undefined {
  // Node reads a JWK many times faster than DER, and this runs for each archive.
  const jwk = { kty: "OKP", crv: "X25519", x: theirKey.toString("base64url") };
  const publicKey = createPublicKey({ key: jwk, format: "jwk" });
  try {
    return diffieHellman({ privateKey, publicKey });
  } catch (error) {
    if (errorCode(error)?.startsWith("ERR_OSSL")) return undefined;
    throw error;
  }
}

function decodeKey(text: string, prefix: string): Buffer | undefined {
  const decoded = bech32.decodeUnsafe(text);
  const bytes = decoded && decoded.prefix === prefix && bech32.fromWordsUnsafe(decoded.words);
  return bytes && bytes.length === KEY_BYTES ? Buffer.from(bytes) : undefined;
}

const RECIPIENT_MISTAKES: ReadonlyArray<readonly [RegExp, string]> = [
  [/^$/, "is empty"],
  [/AGE-SECRET-KEY-/i, "is a private key, which must not be on this host"],
  [/^ssh-/, "is an SSH key, and only age's own keys are supported"],
  [/^age1\w+1\w{20}/i, "is mistyped, or is for an age plugin or a post-quantum key, which are not supported"],
  [/^age1/i, "is mistyped or cut short"],
];

/** Checking a recipient takes a key exchange, so each is checked once. */
const usableRecipients = new Set<string>();

/** Throws if any recipient is bad. The message never repeats a recipient, which may be a private key given by mistake. */
export function parseRecipients(texts: readonly string[]): Recipient[] {
  return texts.map((text, at) => {
    const publicKey = decodeKey(text, "age");
    if (publicKey && (usableRecipients.has(text) || sharedSecret(newIdentity(), publicKey))) {
      usableRecipients.add(text);
      return { publicKey };
    }
    const mistake = RECIPIENT_MISTAKES.find(([pattern]) => pattern.test(text))?.[1] ?? "does not start with age1";
    const subject = texts.length > 1 ? `recipient ${at + 1}` : "the recipient";
    throw new CordwoodError(`${subject} of the encrypt setting ${publicKey ? "is not a usable key" : mistake}`, {
      advice: "Give the public key that `age-keygen -y KEYFILE` prints. Until then the log is kept, and not archived.",
    });
  });
}

const IDENTITY_MISTAKES: ReadonlyArray<readonly [RegExp, string]> = [
  [/^age-encryption\.org\/|BEGIN AGE ENCRYPTED/, "is protected by a passphrase; use --identity <(age -d FILE)"],
  [/PRIVATE KEY-----/, "is an SSH or PEM key, and only age's own keys are supported"],
  [/^AGE-(PLUGIN|SECRET-KEY-PQ)-/i, "is for an age plugin or is a post-quantum key, which are not supported"],
  [/^age1/i, "is a public key, which cannot decrypt"],
  [/^AGE-SECRET-KEY-1/i, "is a private key that is mistyped or cut short"],
];

/** Reads the text of an identity file. `place` names the file in messages, which never repeat its text. */
export function parseIdentities(text: string, place: string): AgeIdentity[] {
  const identities = text.split(/\r\n?|\n/).flatMap((untrimmed, at) => {
    const line = untrimmed.trim();
    if (line === "" || /^(#|Public key:)/.test(line)) return [];
    const key = decodeKey(line, "age-secret-key-");
    if (key)
      return identityOf(createPrivateKey({ key: Buffer.concat([PRIVATE_DER, key]), format: "der", type: "pkcs8" }));
    const mistake = IDENTITY_MISTAKES.find(([pattern]) => pattern.test(line))?.[1] ?? "is not an age private key";
    throw new CordwoodError(`line ${at + 1} of ${place} ${mistake}`, { advice: IDENTITY_ADVICE });
  });
  if (identities.length === 0) throw new CordwoodError(`${place} has no private key`, { advice: IDENTITY_ADVICE });
  return identities;
}
