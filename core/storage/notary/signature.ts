/** Checks the CMS signature (RFC 5652, section 5) around a token. */
import { constants, createHash, verify, X509Certificate } from "node:crypto";
import { DamagedError, errorCode } from "../../base/errors.ts";
import type { Der } from "./der.ts";

export const SHA256 = "2.16.840.1.101.3.4.2.1";
const HASHES: Readonly<Record<string, string>> = {
  [SHA256]: "sha256",
  "2.16.840.1.101.3.4.2.2": "sha384",
  "2.16.840.1.101.3.4.2.3": "sha512",
};
const RSA_PSS = "1.2.840.113549.1.1.10";
const ATTRIBUTES = {
  contentType: "1.2.840.113549.1.9.3",
  messageDigest: "1.2.840.113549.1.9.4",
  signingCertificate: "1.2.840.113549.1.9.16.2.12",
  signingCertificateV2: "1.2.840.113549.1.9.16.2.47",
} as const;
const SET_TAG = Buffer.of(0x31);
const MAX_CERTIFICATES = 20;

export interface Signer {
  readonly certificate: X509Certificate;
  /** All certificates that came with the token. Coming with the token does not make a certificate trusted. */
  readonly included: readonly X509Certificate[];
}

const digest = (hash: string, bytes: Buffer): Buffer => createHash(hash).update(bytes).digest();

function hashOf(algorithm: Der): string {
  const { oid } = algorithm.at(0);
  const hash = HASHES[oid];
  if (!hash) throw new DamagedError(`it is signed with the hash ${oid}, and not with SHA-256, SHA-384 or SHA-512`);
  return hash;
}

function attribute(attributes: Der, name: keyof typeof ATTRIBUTES): Der | undefined {
  return attributes.children.find((each) => each.at(0).oid === ATTRIBUTES[name])?.at(1, 0);
}

/** The signed attributes name the signer's certificate by its hash (RFC 5035), so no other can be put in its place. */
function signerAmong(included: readonly X509Certificate[], attributes: Der): X509Certificate {
  const secondVersion = attribute(attributes, "signingCertificateV2");
  const id = (secondVersion ?? attribute(attributes, "signingCertificate"))?.at(0, 0);
  if (!id) throw new DamagedError("it does not name its signer's certificate");
  const namesHash = id.at(0).is("sequence");
  const hash = namesHash ? hashOf(id.at(0)) : secondVersion ? "sha256" : "sha1";
  const wanted = id.at(namesHash ? 1 : 0).content("octets");
  const signer = included.find(({ raw }) => digest(hash, raw).equals(wanted));
  if (!signer) throw new DamagedError("it does not include its signer's certificate");
  return signer;
}

function checkedSigner(signedData: Der): Signer {
  const [signerInfo, ...otherSigners] = signedData.at(-1).children;
  const attributes = signerInfo?.tagged(0);
  if (!signerInfo || !attributes || otherSigners.length > 0) throw new DamagedError("it does not have one signature");
  const encoded = signedData.tagged(0)?.children.filter((choice) => choice.is("sequence")) ?? [];
  const included = encoded.slice(0, MAX_CERTIFICATES).map(({ bytes }) => new X509Certificate(bytes));
  const certificate = signerAmong(included, attributes);

  const hash = hashOf(signerInfo.at(2));
  const content = signedData.at(2);
  const coversContent =
    attribute(attributes, "contentType")?.oid === content.at(0).oid &&
    attribute(attributes, "messageDigest")
      ?.content("octets")
      .equals(digest(hash, content.at(1, 0).content("octets")));
  // The attributes are stored under the tag [0], and signed under the tag of a SET.
  const signed = Buffer.concat([SET_TAG, attributes.bytes.subarray(1)]);
  const padding = signerInfo.at(4, 0).oid === RSA_PSS ? { padding: constants.RSA_PKCS1_PSS_PADDING } : {};
  const key = { key: certificate.publicKey, ...padding };
  if (coversContent && verify(hash, signed, key, signerInfo.at(5).content("octets"))) return { certificate, included };
  throw new DamagedError("its signature is wrong");
}

/** Throws DamagedError unless the signature covers the content. Whether to trust the signer is left to the caller. */
export function checkSignature(signedData: Der): Signer {
  try {
    return checkedSigner(signedData);
  } catch (cause) {
    if (!/^ERR_(OSSL|CRYPTO)/.test(errorCode(cause) ?? "")) throw cause;
    throw new DamagedError("a certificate or a key in it cannot be used", { cause });
  }
}
