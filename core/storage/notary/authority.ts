/** Asks a time-stamping authority for a token, over HTTP (RFC 3161, section 3.4). */
import { randomBytes } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { CordwoodError, DamagedError } from "../../base/errors.ts";
import { NoReplyError, post } from "../../base/net/post.ts";
import { formatSize } from "../../base/units.ts";
import { checkToken, encodeRequest } from "./token.ts";

const TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 100_000;

export interface Authority {
  readonly url: string;
  /** Reads the trusted certificates, in PEM. */
  trusted(): readonly string[];
}

/** The authority did not answer, or answered with an HTTP error. */
export class AuthorityDownError extends CordwoodError {}

async function readReply(response: IncomingMessage): Promise<Buffer> {
  // RFC 3161 names no status for success, and some authorities answer 201.
  const { statusCode = 0 } = response;
  if (statusCode < 200 || statusCode > 299) throw new NoReplyError(`HTTP ${statusCode}`, false);
  let reply = Buffer.alloc(0);
  for await (const chunk of response) {
    reply = Buffer.concat([reply, chunk]);
    if (reply.length > MAX_REPLY_BYTES) throw new DamagedError(`it is larger than ${formatSize(MAX_REPLY_BYTES)}`);
  }
  return reply;
}

/** Gives a token that has passed every check. Only the digest and a random number are sent. */
export async function requestToken(authority: Authority, sha256: string): Promise<Buffer> {
  const { url } = authority;
  const trusted = authority.trusted();
  const nonce = randomBytes(8).readBigUInt64BE();
  // The rest of the URL may hold a password.
  const name = `the timestamp authority ${new URL(url).origin}`;
  const headers = { "content-type": "application/timestamp-query" };
  try {
    const token = await post({ url, headers, body: encodeRequest(sha256, nonce), timeoutMs: TIMEOUT_MS }, readReply);
    checkToken(token, { sha256, trusted, nonce });
    return token;
  } catch (cause) {
    if (cause instanceof NoReplyError) {
      const advice = "The statement is stored, and gets its token when the authority answers.";
      throw new AuthorityDownError(`${name} gave no token: ${cause.message}`, { advice, cause });
    }
    if (!(cause instanceof DamagedError)) throw cause;
    const advice = "Check notary.url, and that notary.ca has that authority's root certificate.";
    throw new CordwoodError(`refused the token from ${name}: ${cause.message}`, { advice, cause });
  }
}
