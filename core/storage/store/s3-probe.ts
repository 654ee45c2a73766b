import { createHash } from "node:crypto";
import type { S3Location } from "./location.ts";
import { httpStatus, type S3Connection } from "./s3-connection.ts";
import { S3Tiering } from "./s3-tiering.ts";
import { isDigestMismatch, NO_SUCH_VERSION, S3Writer, type Write } from "./s3-writer.ts";
import type { Upload, WriteCondition } from "./store.ts";
import type { ProbedWrite, ServerFeatures, UploadProbe } from "./upload-probe.ts";

const BODY = Buffer.from("{}\n");

function uploadWithWrongChecksums(): Upload {
  const wrong = (algorithm: string): Buffer => createHash(algorithm).update(`not ${BODY}`).digest();
  return {
    sizeBytes: BODY.length,
    md5: wrong("md5"),
    sha256: wrong("sha256"),
    async *chunks() {
      yield BODY;
    },
  };
}

/** A server that checks checksums and conditions stores nothing for any of these requests. */
export class S3Probe implements UploadProbe {
  readonly #location: S3Location;
  readonly #connection: S3Connection;
  readonly #writer: S3Writer;

  constructor(location: S3Location, connection: S3Connection) {
    this.#location = location;
    this.#connection = connection;
    this.#writer = new S3Writer(location, this.#connection);
  }

  /**
   * Sends a real upload's request with wrong checksums, which S3 checks only after it has authorized the request. So
   * the reply shows whether uploads are allowed, and nothing is stored.
   */
  write(key: string): Promise<ProbedWrite> {
    const write: Write = {
      key,
      body: uploadWithWrongChecksums(),
      condition: { ifAbsent: true },
      mayDropCondition: true,
    };
    return this.#connection.send(this.#action(key), async (client) => {
      try {
        // An earlier probe's object is in the way only if the server ignored that probe's checksums.
        await this.#writer.attempt(client, write);
        return { checksDigests: false, timeMs: undefined };
      } catch (error) {
        if (!isDigestMismatch(error)) throw error;
        const { $response } = error as { $response?: { headers?: Record<string, string> } };
        return { checksDigests: true, timeMs: Date.parse($response?.headers?.date ?? "") || undefined };
      }
    });
  }

  async features(key: string): Promise<ServerFeatures> {
    if (await this.#connection.isAws())
      return { conditionalWrites: "enforced", takesTwoChecksums: true, hasTags: true };
    const isWrittenWith = (condition: WriteCondition): Promise<boolean> =>
      this.#connection.send(this.#action(key), (client) =>
        this.#writer.attempt(client, { key, body: BODY, condition, mayDropCondition: true }).catch((error: unknown) => {
          // `write` was allowed, so a refusal comes from a policy that looks at the condition, as the stack's does.
          if (httpStatus(error) === 403) return false;
          throw error;
        }),
      );
    // MinIO ignores If-Match only while the key is missing. The second write shows whether an object can be replaced.
    const isWritten =
      (await isWrittenWith({ ifVersion: NO_SUCH_VERSION })) && (await isWrittenWith({ ifAbsent: true }));
    const { refused } = this.#writer;
    const isRefused = refused.has("IfNoneMatch") || refused.has("IfMatch");
    return {
      conditionalWrites: isRefused ? "refused" : isWritten ? "ignored" : "enforced",
      takesTwoChecksums: !refused.has("ChecksumSHA256"),
      hasTags: await new S3Tiering(this.#location, this.#connection).supportsTags(),
    };
  }

  #action(key: string): string {
    return `write to s3://${this.#location.bucket}/${this.#location.prefix}${key.split("/")[0]}/`;
  }
}
