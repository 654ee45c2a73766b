/** Sends WebHDFS operations: with credentials, to the active name node, and on to a data node. */
import { CordwoodError } from "../../base/errors.ts";
import {
  explain,
  HdfsFailure,
  hdfsFailure,
  isTransient,
  mayFailOver,
  NOT_WEBHDFS,
  refusesCredentials,
} from "./hdfs-errors.ts";
import { bodyOf, HdfsHttp, type HdfsReply, type Method } from "./hdfs-http.ts";
import type { HdfsLocation } from "./hdfs-location.ts";
import { DEFAULT_TIMEOUT_MS, type RequestLimits, Retrier } from "./retry.ts";
import { UnavailableError, type Upload } from "./store.ts";

/** The query parameter that identifies the user to HDFS. */
export type HdfsCredentials = { readonly "user.name": string } | { readonly delegation: string };

export interface HdfsOptions extends RequestLimits {
  /** Called again after the cluster has refused its result, so that a replaced token takes effect. Default: none. */
  readonly credentials?: () => Promise<HdfsCredentials>;
  /** A PEM file with the only certificate authorities to trust. */
  readonly caFile?: string | undefined;
}

export interface HdfsOperation {
  readonly method: Method;
  readonly op: string;
  /** A path under the archive's folder. */
  readonly key: string;
  readonly parameters?: Readonly<Record<string, string | number>>;
  /** The body is sent only to the data node, and never to the name node. */
  readonly body?: Buffer | Upload;
}

const MOST_REDIRECTS = 3;

export class HdfsConnection {
  readonly retrier: Retrier;
  readonly #location: HdfsLocation;
  readonly #options: HdfsOptions;
  readonly #http: HdfsHttp;
  #credentials: Promise<HdfsCredentials> | undefined;
  /** The position of the name node that answered last. */
  #active = 0;
  /** The hosts of the data nodes that have failed lately. The name node is asked to choose others. */
  readonly #failedDataNodes = new Set<string>();

  constructor(location: HdfsLocation, options: HdfsOptions) {
    this.#location = location;
    this.#options = options;
    this.#http = new HdfsHttp(options.timeoutMs ?? DEFAULT_TIMEOUT_MS, options.caFile);
    this.retrier = new Retrier(options, {
      isTransient: (error) => error instanceof HdfsFailure && isTransient(error),
      explain: (action, error) => (error instanceof HdfsFailure ? explain(action, error) : error),
    });
  }

  /** Makes one attempt, in which each name node is asked at most once. */
  async send(operation: HdfsOperation): Promise<HdfsReply> {
    const { nameNodes } = this.#location;
    const first = this.#active;
    const failures: HdfsFailure[] = [];
    for (let step = 0; step < nameNodes.length; step++) {
      const position = (first + step) % nameNodes.length;
      try {
        const reply = await this.#sendTo(nameNodes[position] ?? "", operation);
        this.#active = position;
        return reply;
      } catch (error) {
        if (!(error instanceof HdfsFailure)) throw error;
        if (refusesCredentials(error)) this.#credentials = undefined;
        if (mayFailOver(error)) {
          failures.push(error);
          continue;
        }
        this.#active = position;
        throw error;
      }
    }
    throw hdfsFailure(failures.map(({ message }) => message).join("; "), {
      advice: failures.every(({ advice }) => advice) ? failures[0]?.advice : undefined,
      isFromEveryNameNode: true,
      isInSafeMode: failures.some(({ exception }) => exception === "SafeModeException"),
    });
  }

  async #sendTo(nameNode: string, operation: HdfsOperation): Promise<HdfsReply> {
    const { method, op, body } = operation;
    const excluded = op === "OPEN" || op === "CREATE" ? [...this.#failedDataNodes] : [];
    let reply: HdfsReply;
    try {
      reply = await this.#http.request(method, await this.#urlOf(nameNode, operation, excluded));
    } catch (error) {
      if (excluded.length === 0 || !(error instanceof HdfsFailure) || mayFailOver(error) || !isTransient(error))
        throw error;
      // No other data node can serve the request, so the data nodes that failed get another chance.
      this.#failedDataNodes.clear();
      return this.#sendTo(nameNode, operation);
    }
    for (let redirects = 0; (reply.response.statusCode ?? 0) >= 300; redirects++) {
      await bodyOf(reply);
      reply = await this.#askDataNode(method, this.#redirectOf(reply, redirects), body);
    }
    return reply;
  }

  async #askDataNode(method: Method, url: URL, body: HdfsOperation["body"]): Promise<HdfsReply> {
    try {
      return await this.#http.request(method, url, body);
    } catch (error) {
      if (!(error instanceof HdfsFailure)) throw error;
      if (error.status === undefined) this.#failedDataNodes.add(url.hostname);
      throw Object.assign(error, { dataNode: url.hostname });
    }
  }

  #redirectOf({ url, response }: HdfsReply, redirects: number): URL {
    const { location = "" } = response.headers;
    const refuse = (problem: string, advice: string): HdfsFailure =>
      hdfsFailure(`${url.host} ${problem}`, { status: response.statusCode, advice });
    const next = location && URL.canParse(location, url.href) ? new URL(location, url) : undefined;
    if (!next || !/^https?:$/.test(next.protocol) || redirects === MOST_REDIRECTS)
      throw refuse("gave a redirect that leads to no data node", NOT_WEBHDFS);
    if (url.protocol === "https:" && next.protocol === "http:")
      throw refuse(`redirects to ${next.host} without TLS`, "Set dfs.http.policy to HTTPS_ONLY on the cluster.");
    return next;
  }

  async #urlOf(nameNode: string, { op, key, parameters }: HdfsOperation, excluded: readonly string[]): Promise<URL> {
    this.#credentials ??= this.#options.credentials?.().catch((error: unknown) => {
      this.#credentials = undefined;
      throw error instanceof CordwoodError ? new UnavailableError(error.message, { advice: error.advice }) : error;
    });
    const exclusion = excluded.length > 0 ? { excludedatanodes: excluded.join(",") } : {};
    const query = Object.entries({ op, ...(await this.#credentials), ...parameters, ...exclusion })
      .map(([name, value]) => `${name}=${encodeURIComponent(value)}`)
      .join("&");
    const path = `${this.#location.path}/${key}`.replace(/\/$/, "").split("/").map(encodeURIComponent).join("/");
    return new URL(
      `${this.#location.scheme === "swebhdfs" ? "https" : "http"}://${nameNode}/webhdfs/v1${path}?${query}`,
    );
  }
}
