import { S3Client } from "@aws-sdk/client-s3";
import { requestHandlerOptions } from "../../base/aws/request-handler.ts";
import { CordwoodError, errorCode, reason } from "../../base/errors.ts";
import { isUntrustedCertificate } from "../../base/net/certificates.ts";
import { DEFAULT_TIMEOUT_MS, type Download, type RequestLimits, Retrier } from "./retry.ts";
import { DeniedError, FrozenError, StoreError, UnavailableError } from "./store.ts";

export interface S3Options extends RequestLimits {
  /** A compatible server's address. Default: the SDK's variables and files, then AWS. */
  readonly endpoint?: string | undefined;
  /** Default: the SDK's variables and files, then us-east-1 until the bucket names its own. */
  readonly region?: string | undefined;
  /**
   * Find out whether a server other than AWS enforces conditional writes and lists in key order. Default: assume that
   * it does both, which is safe for the Lambdas.
   */
  readonly probesServer?: boolean | undefined;
}

interface SdkError extends Error {
  readonly $metadata?: { readonly httpStatusCode?: number };
  readonly $response?: { readonly headers?: Record<string, string> };
}

const RETRIED_STATUSES = [408, 409, 429];
const RETRIED_NAMES = ["RequestTimeout", "IncompleteBody", "BadDigest", "RequestTimeTooSkewed"];

const ADVICE: Readonly<Record<string, string>> = {
  CredentialsProviderError: "Give this host AWS credentials: a role, AWS_PROFILE, or AWS_ACCESS_KEY_ID and its secret.",
  InvalidAccessKeyId: "Check this host's AWS credentials.",
  SignatureDoesNotMatch: "Check this host's AWS secret key.",
  ExpiredToken: "Renew this host's AWS credentials.",
  RequestTimeTooSkewed: "Set this host's clock.",
  NoSuchBucket: "Check the bucket's name in --archive or the settings, or create the bucket on the server first.",
};

function networkAdvice(error: SdkError): string {
  if (error.name === "ProxyError") return "Check HTTPS_PROXY and HTTP_PROXY, or list the S3 server in NO_PROXY.";
  if (isUntrustedCertificate(error)) return "Name the server's certificate authority in AWS_CA_BUNDLE.";
  return "Check the network and the S3 endpoint.";
}

export function httpStatus(error: unknown): number | undefined {
  return (error as SdkError | undefined)?.$metadata?.httpStatusCode;
}

export function isMissingKey(error: unknown): boolean {
  return httpStatus(error) === 404 && (error as Error).name !== "NoSuchBucket";
}

/** True if the server lacks the operation, as compatible servers do for some. */
export function isNotImplemented(error: unknown): boolean {
  return [405, 501].includes(httpStatus(error) ?? 0) || (error as Error).name === "NotImplemented";
}

function isTransient(error: SdkError): boolean {
  const status = httpStatus(error);
  if (status === undefined || status < 300) return !(error instanceof CordwoodError || error.name in ADVICE);
  return (status >= 500 && status !== 501) || RETRIED_STATUSES.includes(status) || RETRIED_NAMES.includes(error.name);
}

/** Says what the server answered, or why it did not. */
export function describeFailure(error: SdkError): string {
  const status = httpStatus(error);
  // The SDK's message is "UnknownError" when the server sent none, as Ceph does.
  const detail = error.message === "UnknownError" ? "" : `: ${error.message}`;
  return status === undefined ? reason(error) : `${error.name} (HTTP ${status})${detail}`;
}

/** True if the server accepted the credentials, but refused the content of the request. */
export function isRejected(error: SdkError): boolean {
  return isNotImplemented(error) || (httpStatus(error) === 400 && !isTransient(error) && !(error.name in ADVICE));
}

function explain(action: string, error: SdkError): CordwoodError {
  if (error instanceof CordwoodError) return error;
  const message = `cannot ${action}: ${describeFailure(error)}`;
  if (error.name === "InvalidObjectState") {
    return new FrozenError(`cannot ${action}: it is frozen in Glacier`, { advice: "Thaw it with `cordwood restore`." });
  }
  // The SDK's error is not kept as the cause: it holds the signed request, which a logger would print.
  if (error.name in ADVICE) return new UnavailableError(message, { advice: ADVICE[error.name] });
  if (isTransient(error)) return new UnavailableError(message, { advice: networkAdvice(error) });
  if (httpStatus(error) === 403) return new DeniedError(message, { advice: "Check the policy of these credentials." });
  return new StoreError(message);
}

/** Sends requests with timeouts and backoff. The SDK's own retries are off, as they cannot replay a streamed body. */
export class S3Connection {
  readonly #options: S3Options;
  readonly #retrier: Retrier;
  #region: string | undefined;
  #client: Promise<S3Client> | undefined;
  #endpoint: string | undefined;

  constructor(options: S3Options) {
    this.#options = options;
    this.#retrier = new Retrier(options, { isTransient, explain });
    this.#region = options.region;
    // Under cron, the SDK's notice about Node 20 would be a mail on every run.
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  }

  /** `action` completes "cannot ...". `request` is called anew for each attempt. */
  send<T>(action: string, request: (client: S3Client) => Promise<T>): Promise<T> {
    return this.#retrier.run(action, () => this.#attempt(request));
  }

  /** Reads an object to its end. `open` is called again if the download breaks off. */
  download(action: string, open: (client: S3Client, position: number) => Promise<Download>): AsyncGenerator<Buffer> {
    return this.#retrier.download(action, (position) => this.#attempt((client) => open(client, position)));
  }

  /** False when an endpoint names a compatible server. */
  async isAws(): Promise<boolean> {
    this.#client ??= this.#connect();
    await this.#client;
    return !this.#endpoint || /\.amazonaws\.com(\.cn)?(:\d+)?\/?$/.test(this.#endpoint);
  }

  /** False if the server can be taken to behave as S3 does. */
  async needsProbing(): Promise<boolean> {
    return !!this.#options.probesServer && !(await this.isAws());
  }

  get timeoutMs(): number {
    return this.#options.timeoutMs ?? DEFAULT_TIMEOUT_MS;
  }

  /** If the reply says that the bucket is in another region, the request goes there at once. */
  async #attempt<T>(request: (client: S3Client) => Promise<T>): Promise<T> {
    this.#client ??= this.#connect();
    const client = await this.#client;
    try {
      return await request(client);
    } catch (error) {
      const bucketRegion = (error as SdkError).$response?.headers?.["x-amz-bucket-region"];
      if (!bucketRegion || bucketRegion === (await client.config.region())) throw error;
      this.#region = bucketRegion;
      this.#client = this.#connect();
      return request(await this.#client);
    }
  }

  async #connect(): Promise<S3Client> {
    this.#endpoint ??=
      this.#options.endpoint || process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL || undefined;
    const endpoint = this.#endpoint;
    if (endpoint && !(/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint))) {
      throw new UnavailableError("the S3 endpoint is not an http:// or https:// address", {
        advice: "Correct s3.endpoint in the settings, AWS_ENDPOINT_URL, or endpoint_url in the AWS config file.",
      });
    }
    const requestHandler = await requestHandlerOptions(this.timeoutMs).catch((error: unknown) => {
      throw error instanceof CordwoodError ? new UnavailableError(error.message, { advice: error.advice }) : error;
    });
    const client = new S3Client({
      ...(this.#region ? { region: this.#region } : {}),
      ...(endpoint ? { endpoint, forcePathStyle: true } : {}),
      maxAttempts: 1,
      // No middleware is added later, so the SDK need not assemble its stack for each request.
      cacheMiddleware: true,
      // Checksums are computed beforehand: compatible servers refuse or corrupt the SDK's trailing ones.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      requestHandler,
      // http-proxy-agent garbles a request that has an Expect header.
      ...(requestHandler.httpAgent && { expectContinueHeader: false }),
      // The SDK warns on the console of every streamed request that fails, and we retry or report those ourselves.
      logger: { debug: () => undefined, info: () => undefined, warn: () => undefined, error: () => undefined },
    });
    // The SDK finds endpoint_url in the AWS config file by itself, but would then put the bucket in the host name.
    this.#endpoint ??= await client.config.serviceConfiguredEndpoint?.().catch((error: SdkError) => {
      throw new UnavailableError(`cannot use the AWS config file: ${error.message}`);
    });
    if (this.#endpoint !== endpoint) return this.#connect();
    try {
      await client.config.region();
      return client;
    } catch (error) {
      if (this.#region || errorCode(error)) throw explain("choose an AWS region", error as SdkError);
      this.#region = "us-east-1";
      return this.#connect();
    }
  }
}
