/** Single HTTP requests to a name node or a data node. Every failure of the network is an HdfsFailure. */
import { createHash } from "node:crypto";
import { once } from "node:events";
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { CordwoodError } from "../../base/errors.ts";
import { agentFor } from "../../base/net/agents.ts";
import { readCertificates } from "../../base/net/certificates.ts";
import type { Scheme } from "../../base/net/proxy-settings.ts";
import { formatExactDuration } from "../../base/units.ts";
import { hdfsFailure, networkFailure, refusal } from "./hdfs-errors.ts";
import { UnavailableError, type Upload } from "./store.ts";

export type Method = "GET" | "PUT" | "DELETE";

export interface HdfsReply {
  readonly url: URL;
  readonly response: IncomingMessage;
}

const MOST_ERROR_BYTES = 65_536;

export async function* chunksOf({ url, response }: HdfsReply): AsyncGenerator<Buffer> {
  try {
    yield* response;
  } catch (error) {
    throw networkFailure(url, error as Error);
  }
}

export async function bodyOf(reply: HdfsReply, mostBytes = Infinity): Promise<Buffer> {
  const parts: Buffer[] = [];
  let sizeBytes = 0;
  for await (const chunk of chunksOf(reply)) {
    parts.push(chunk);
    sizeBytes += chunk.length;
    if (sizeBytes >= mostBytes) break;
  }
  return Buffer.concat(parts);
}

/** WebHDFS takes no checksum, so an upload is checked here, and its request is never finished if it is wrong. */
async function sendUpload(request: http.ClientRequest, upload: Upload): Promise<void> {
  const hash = createHash("sha256");
  let sentBytes = 0;
  for await (const chunk of upload.chunks()) {
    hash.update(chunk);
    sentBytes += chunk.length;
    if (sentBytes > upload.sizeBytes || (sentBytes === upload.sizeBytes && !hash.copy().digest().equals(upload.sha256)))
      break;
    // A request that has failed reports that through its `error` event.
    if (request.destroyed) return;
    await new Promise((resolve) => request.write(chunk, resolve));
  }
  if (sentBytes !== upload.sizeBytes || !hash.digest().equals(upload.sha256))
    throw hdfsFailure("the content does not match its checksum", { status: 400, exception: "ChecksumException" });
  request.end();
}

export class HdfsHttp {
  readonly #timeoutMs: number;
  readonly #caFile: string | undefined;
  readonly #agents: Partial<Record<Scheme, Promise<http.Agent>>> = {};

  constructor(timeoutMs: number, caFile: string | undefined) {
    this.#timeoutMs = timeoutMs;
    this.#caFile = caFile;
  }

  /** Sends a request, and gives the reply if its status is below 400. The caller must read the reply's body. */
  async request(method: Method, url: URL, body?: Buffer | Upload): Promise<HdfsReply> {
    const scheme = url.protocol === "https:" ? "https" : "http";
    this.#agents[scheme] ??= this.#newAgent(scheme);
    const sizeBytes = Buffer.isBuffer(body) ? body.length : (body?.sizeBytes ?? 0);
    const request = { http, https }[scheme].request(url, {
      method,
      agent: await this.#agents[scheme],
      timeout: this.#timeoutMs,
      headers: {
        "user-agent": "cordwood",
        // A cluster with dfs.webhdfs.rest-csrf.enabled wants this header, with any value.
        "x-xsrf-header": "cordwood",
        ...(method === "PUT" && { "content-type": "application/octet-stream", "content-length": sizeBytes }),
      },
    });
    const silence = (): Error => new Error(`no reply within ${formatExactDuration(this.#timeoutMs)}`);
    let response: IncomingMessage | undefined;
    request.on("timeout", () => (response ?? request).destroy(silence()));
    // The empty listener hides nothing: an early error rejects `once`, and a later one fails the read of the body.
    const replied = once(
      request.on("error", () => undefined),
      "response",
    ).catch((error: Error) => Promise.reject(networkFailure(url, error)));
    try {
      const sent = !body || Buffer.isBuffer(body) ? void request.end(body) : sendUpload(request, body);
      // A server may refuse an upload before all of it has been sent.
      [response] = (await Promise.race([replied, Promise.resolve(sent).then(() => replied)])) as [IncomingMessage];
      const { statusCode: status = 0 } = response;
      if (status < 400) return { url, response };
      throw refusal(url, status, (await bodyOf({ url, response }, MOST_ERROR_BYTES)).toString());
    } catch (error) {
      if (!(response?.complete && request.writableEnded)) request.destroy();
      throw error;
    }
  }

  async #newAgent(scheme: Scheme): Promise<http.Agent> {
    try {
      const certificates = scheme === "https" && this.#caFile ? readCertificates(this.#caFile, "hdfs.ca") : undefined;
      const agent = await agentFor(scheme, { timeoutMs: this.#timeoutMs, keepAlive: true, certificates });
      return agent ?? new { http, https }[scheme].Agent({ keepAlive: true, maxSockets: 50 });
    } catch (error) {
      throw error instanceof CordwoodError ? new UnavailableError(error.message, { advice: error.advice }) : error;
    }
  }
}
