/**
 * The header of an encrypted archive: an age header whose first stanza holds a manifest that anyone can read.
 * docs/internals/format.md is the specification.
 */
import {
  AGE_VERSION_LINE,
  checkAgeHeader,
  encodeAgeHeader,
  macKeyOf,
  newFileKey,
  stanzasOf,
  toBase64,
  wrapFileKey,
} from "../../base/age/header.ts";
import type { Recipient } from "../../base/age/keys.ts";
import { CordwoodError, DamagedError, NewerFormatError } from "../../base/errors.ts";
import { type HeaderEnvelope, MAX_HEADER_BYTES, type Manifest } from "./format.ts";

const ENVELOPE_VERSION = 1;
const STANZA_TYPE = "cordwood";
const LENGTH_DIGITS = 5;
const FIRST_LINES = /^.*\n-> cordwood (\d) (\d{5}) /;

/** How many of an archive's first bytes `envelopeLength` needs. */
export const ENVELOPE_PROBE_BYTES: number = `${AGE_VERSION_LINE}\n-> ${STANZA_TYPE} 1 00000 `.length;

export type WrappedFileKey = Omit<HeaderEnvelope, "payloadBytes"> & { readonly fileKey: Buffer };

export function newEnvelope(recipients: readonly Recipient[]): WrappedFileKey {
  const fileKey = newFileKey();
  return { fileKey, macKey: macKeyOf(fileKey), wrappedKeys: recipients.map((each) => wrapFileKey(fileKey, each)) };
}

export function startsAsAge(start: Buffer): boolean {
  return start.toString("latin1", 0, AGE_VERSION_LINE.length) === AGE_VERSION_LINE;
}

/** The length of the header that starts with these bytes. Undefined for an age file that is not Cordwood's. */
export function envelopeLength(start: Buffer): number | undefined {
  const [, version, length] = FIRST_LINES.exec(start.toString("latin1", 0, ENVELOPE_PROBE_BYTES)) ?? [];
  return version === undefined ? undefined : Number(length);
}

/** The room that a manifest needs in a header. */
export function manifestRoomFor(manifest: Manifest): number {
  return Buffer.byteLength(JSON.stringify({ ...manifest, payloadBytes: Number.MAX_SAFE_INTEGER }));
}

/** The manifest is padded with spaces to `roomBytes`, so that a header's length is known before its manifest is. */
export function encodeEnvelope(
  manifest: Manifest,
  envelope: HeaderEnvelope,
  roomBytes = manifestRoomFor(manifest),
): Buffer {
  const { wrappedKeys, macKey, payloadBytes } = envelope;
  const json = Buffer.from(JSON.stringify({ ...manifest, payloadBytes }));
  if (json.length > roomBytes) throw new RangeError("too little room for the header");
  const body = Buffer.concat([json, Buffer.alloc(roomBytes - json.length, " ")]);
  const encode = (length: number): Buffer => {
    const args = [STANZA_TYPE, `${ENVELOPE_VERSION}`, `${length}`.padStart(LENGTH_DIGITS, "0"), toBase64(macKey)];
    return encodeAgeHeader([{ args, body }, ...wrappedKeys], macKey);
  };
  const { length } = encode(0);
  if (length > MAX_HEADER_BYTES) {
    throw new CordwoodError(`the recipients and names of ${manifest.source.slice(0, 200)} do not fit in a header`, {
      advice: "Use fewer recipients or labels, or a shorter stream or host name.",
    });
  }
  return encode(length);
}

/** Checks a whole header, and gives its parts. The manifest is JSON that has not been checked. */
export function decodeEnvelope(header: Buffer): Omit<HeaderEnvelope, "payloadBytes"> & { manifestJson: Buffer } {
  const stanzas = stanzasOf(header);
  const [{ args, body } = { args: [], body: Buffer.alloc(0) }, ...wrappedKeys] = stanzas;
  const macKey = Buffer.from(args[3] ?? "", "base64");
  checkAgeHeader(header, stanzas, macKey);
  if (Number(args[1]) > ENVELOPE_VERSION) throw new NewerFormatError("the encrypted archive", args[1]);
  if (wrappedKeys.length === 0) throw new DamagedError("its header names no recipient");
  return { wrappedKeys, macKey, manifestJson: body };
}
