/** Sends PUTs with as many checksums and conditions as the server accepts, and remembers which of them it refused. */
import { setTimeout as sleep } from "node:timers/promises";
import type { PutObjectCommandInput, S3Client } from "@aws-sdk/client-s3";
import { errorCode } from "../../base/errors.ts";
import type { S3Location } from "./location.ts";
import { httpStatus, isMissingKey, isNotImplemented, type S3Connection } from "./s3-connection.ts";
import { putFields, sendPut } from "./s3-put.ts";
import type { Upload, WriteCondition } from "./store.ts";

/** The fields of a PUT that some compatible servers refuse. Content-MD5 is always sent. */
export type OptionalField = "ChecksumSHA256" | "IfNoneMatch" | "IfMatch";

/** A version that no object has, for trying out If-Match. */
export const NO_SUCH_VERSION = "0".repeat(32);

export interface Write {
  readonly key: string;
  readonly body: Buffer | Upload;
  readonly condition?: WriteCondition | undefined;
  /** True if the write is safe without its condition, should the server refuse that. */
  readonly mayDropCondition?: boolean;
}

const DIGEST_ERRORS = ["BadDigest", "InvalidDigest", "XAmzContentChecksumMismatch"];
/**
 * The error names that servers use, with status 400, for a header that they do not accept. `Unknown` is a reply with no
 * XML body.
 */
const HEADER_ERRORS = /^(Invalid(Request|Argument)|BadRequest|Unknown(Error)?)$|Unsupported|NotSupported/;

export function isDigestMismatch(error: unknown): boolean {
  return DIGEST_ERRORS.includes((error as Error).name);
}

function isFieldRefused(error: unknown): boolean {
  return isNotImplemented(error) || (httpStatus(error) === 400 && HEADER_ERRORS.test((error as Error).name));
}

const REFUSAL_WAIT_MS = 1000;

/** The same upload, with a pause after its first byte. */
function withPause(upload: Upload): Upload {
  const { sizeBytes, md5, sha256 } = upload;
  async function* chunks(): AsyncGenerator<Buffer> {
    let isFirst = true;
    for await (const chunk of upload.chunks()) {
      if (isFirst) {
        yield chunk.subarray(0, 1);
        await sleep(REFUSAL_WAIT_MS);
      }
      yield chunk.subarray(isFirst ? 1 : 0);
      isFirst = false;
    }
  }
  return { sizeBytes, md5, sha256, chunks };
}

/**
 * A server that refuses a header may close the connection while the body is being sent, and its reply is then lost. So
 * a broken upload is repeated with a pause, in which such a reply can be read.
 */
async function sendPutRetryingWithPause(
  client: S3Client,
  input: PutObjectCommandInput,
  body: Buffer | Upload,
): Promise<void> {
  try {
    await sendPut(client, input, body);
  } catch (error) {
    const isBroken = ["EPIPE", "ECONNRESET"].includes(errorCode(error) ?? "") && "syscall" in (error as Error);
    if (!isBroken || Buffer.isBuffer(body)) throw error;
    await sendPut(client, input, withPause(body));
  }
}

export class S3Writer {
  readonly refused = new Set<OptionalField>();
  readonly #location: S3Location;
  readonly #connection: S3Connection;

  constructor(location: S3Location, connection: S3Connection) {
    this.#location = location;
    this.#connection = connection;
  }

  /** Makes one attempt at a write, and throws the SDK's own errors. False when the condition did not hold. */
  async attempt(client: S3Client, { key, body, condition, mayDropCondition }: Write): Promise<boolean> {
    const { bucket, prefix } = this.#location;
    const input = { Bucket: bucket, Key: prefix + key, ...putFields(key, body, condition) };
    const conditions = mayDropCondition ? (["IfNoneMatch", "IfMatch"] as const).filter((field) => input[field]) : [];
    const optional: OptionalField[] = (await this.#connection.isAws()) ? [] : ["ChecksumSHA256", ...conditions];
    const known = optional.filter((field) => this.refused.has(field));
    const untried = optional.filter((field) => !known.includes(field));
    // A refusal does not reliably name its cause, so leave out each field in turn, and then both.
    const omissions = [[], ...untried.map((field) => [field]), ...(untried.length > 1 ? [untried] : [])];
    let refusal: unknown;
    for (const omitted of omissions) {
      const learn = (): void => omitted.forEach((field) => void this.refused.add(field));
      const without = Object.fromEntries([...known, ...omitted].map((field) => [field, undefined]));
      try {
        await (untried.length > 0 ? sendPutRetryingWithPause : sendPut)(client, { ...input, ...without }, body);
        learn();
        return true;
      } catch (error) {
        const isUnmet = condition !== undefined && (httpStatus(error) === 412 || isMissingKey(error));
        if (isUnmet || isDigestMismatch(error)) learn();
        if (isUnmet) return false;
        if (!isFieldRefused(error)) throw error;
        refusal = error;
      }
    }
    throw refusal;
  }
}
