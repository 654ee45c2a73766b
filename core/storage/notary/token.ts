/** RFC 3161 requests and replies. A stored token is the authority's whole reply, as `openssl ts -verify` wants it. */
import { X509Certificate } from "node:crypto";
import * as asn1 from "asn1js";
import { DamagedError } from "../../base/errors.ts";
import { assertIsForTimeStamping, assertIsTrusted } from "./certificates.ts";
import { Der } from "./der.ts";
import { checkSignature, SHA256 } from "./signature.ts";

const SIGNED_DATA = "1.2.840.113549.1.7.2";
const TST_INFO = "1.2.840.113549.1.9.16.1.4";
/** The statuses 0 and 1 mean "granted" and "granted with modifications". */
const LAST_GRANTING_STATUS = 1n;
/** In TSTInfo, the position of the time. The nonce is the only integer after it. */
const TIME_FIELD = 4;

export interface Expected {
  /** The statement's SHA-256, in hexadecimal. */
  readonly sha256: string;
  /** The trusted certificates in PEM. Undefined leaves the signer's chain unchecked. */
  readonly trusted: readonly string[] | undefined;
  /** The nonce that the request had. Undefined for a token that is read from the store. */
  readonly nonce?: bigint | undefined;
}

export function encodeRequest(sha256: string, nonce: bigint): Buffer {
  const sequence = (...value: asn1.AsnType[]): asn1.Sequence => new asn1.Sequence({ value });
  const algorithm = sequence(new asn1.ObjectIdentifier({ value: SHA256 }), new asn1.Null());
  const imprint = sequence(algorithm, new asn1.OctetString({ valueHex: Buffer.from(sha256, "hex") }));
  const version = new asn1.Integer({ value: 1 });
  const wantsCertificate = new asn1.Boolean({ value: true });
  return Buffer.from(sequence(version, imprint, asn1.Integer.fromBigInt(nonce), wantsCertificate).toBER());
}

function signedDataOf(reply: Der): Der {
  const status = reply.at(0, 0).integer;
  if (status > LAST_GRANTING_STATUS) throw new DamagedError(`the authority rejected the request (status ${status})`);
  const signedData = reply.at(1, 1, 0);
  if (reply.at(1, 0).oid === SIGNED_DATA && signedData.at(2, 0).oid === TST_INFO) return signedData;
  throw new DamagedError("it holds something other than a timestamp");
}

/** Checks signature, purpose, chain, digest and nonce, and gives the token's time. Throws DamagedError. */
export function checkToken(token: Buffer, { sha256, trusted, nonce }: Expected): number {
  const signedData = signedDataOf(Der.parse(token));
  const { certificate, included } = checkSignature(signedData);
  const info = signedData.at(2, 1, 0).unwrap();
  const { timeMs } = info.at(TIME_FIELD);
  assertIsForTimeStamping(certificate);
  const anchors = trusted?.map((pem) => new X509Certificate(pem));
  if (anchors) assertIsTrusted(certificate, included, anchors, timeMs);
  if (info.at(2, 0, 0).oid !== SHA256 || info.at(2, 1).content("octets").toString("hex") !== sha256) {
    throw new DamagedError("it is for another digest than the statement's");
  }
  const echoed = info.children.slice(TIME_FIELD).find((field) => field.is("integer"));
  if (nonce !== undefined && echoed?.integer !== nonce) {
    throw new DamagedError("it does not have the request's nonce, so it may be a replay");
  }
  return timeMs;
}
