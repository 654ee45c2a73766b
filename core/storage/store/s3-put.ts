/** One PUT, with checksums that were computed beforehand. */
import { createHash } from "node:crypto";
import { Readable } from "node:stream";
import { PutObjectCommand, type PutObjectCommandInput, type S3Client } from "@aws-sdk/client-s3";
import { StoreError, type Upload, type WriteCondition } from "./store.ts";

/** An upload up to this size is sent from memory, which takes the SDK less work than a stream does. */
const SMALL_BYTES = 256 * 1024;

function digest(algorithm: "md5" | "sha256", body: Buffer | Upload): string {
  return (Buffer.isBuffer(body) ? createHash(algorithm).update(body).digest() : body[algorithm]).toString("base64");
}

/**
 * Fails if the body is not the declared size. A server would wait for the rest of a short body, and truncate a long
 * one.
 */
async function* declaredChunks(key: string | undefined, upload: Upload): AsyncGenerator<Buffer> {
  let leftBytes = upload.sizeBytes;
  for await (const chunk of upload.chunks()) {
    leftBytes -= chunk.length;
    if (leftBytes < 0) break;
    yield chunk;
  }
  if (leftBytes !== 0) throw new StoreError(`cannot write ${key}: the content is not of its declared size`);
}

export function putFields(
  key: string,
  body: Buffer | Upload,
  condition?: WriteCondition,
): Omit<PutObjectCommandInput, "Bucket" | "Key"> {
  return {
    ContentLength: Buffer.isBuffer(body) ? body.length : body.sizeBytes,
    // Send both MD5 and SHA-256, because some compatible servers check only MD5.
    ContentMD5: digest("md5", body),
    ChecksumSHA256: digest("sha256", body),
    ContentType: key.endsWith(".gz") ? "application/gzip" : "application/octet-stream",
    ...(condition && ("ifAbsent" in condition ? { IfNoneMatch: "*" } : { IfMatch: condition.ifVersion })),
  };
}

/** Makes one attempt at a PUT. If reading the upload's own source fails, that error is thrown. */
export async function sendPut(client: S3Client, input: PutObjectCommandInput, body: Buffer | Upload): Promise<unknown> {
  if (Buffer.isBuffer(body)) return client.send(new PutObjectCommand({ ...input, Body: body }));
  if (body.sizeBytes <= SMALL_BYTES) {
    const chunks: Buffer[] = [];
    for await (const chunk of declaredChunks(input.Key, body)) chunks.push(chunk);
    return sendPut(client, input, Buffer.concat(chunks));
  }
  const abort = new AbortController();
  const stream = Readable.from(declaredChunks(input.Key, body), { objectMode: false });
  stream.on("error", (error) => abort.abort(error));
  try {
    return await client.send(new PutObjectCommand({ ...input, Body: stream }), { abortSignal: abort.signal });
  } catch (error) {
    throw abort.signal.reason ?? error;
  } finally {
    // After an early refusal the request is still waiting for the rest of its body.
    if (!stream.readableEnded) abort.abort();
    stream.destroy();
  }
}
