/** A client of Trino's REST protocol. */
import { unescape as decoded } from "node:querystring";
import { json } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import * as z from "zod/mini";
import { CordwoodError, failure, UsageError } from "../../../base/errors.ts";
import { NoReplyError, post } from "../../../base/net/post.ts";
import type { SqlEngine, SqlPage } from "./engine.ts";

const TIMEOUT_MS = 60_000;
const CANCEL_TIMEOUT_MS = 5000;
/** The protocol asks a client to try again after these statuses. */
const BUSY_STATUSES = [429, 502, 503, 504];
const MAX_TRIES = 6;

const REPLY = z.object({
  nextUri: z.optional(z.url()),
  columns: z.optional(z.array(z.object({ name: z.string() }))),
  data: z.optional(z.array(z.array(z.nullable(z.string())))),
  error: z.optional(z.object({ message: z.string() })),
});

type TrinoReply = z.output<typeof REPLY>;

const CONNECTION_ADVICE =
  "Check the host, the port, and http or https. Name a private authority's certificate in NODE_EXTRA_CA_CERTS.";
const URL_ADVICE = "Write https://USER@HOST:PORT/CATALOG/SCHEMA, and put any password in TRINO_PASSWORD.";

/** No message repeats the address, because a mistyped one may have a password anywhere. */
function headersFor(url: URL | undefined, otherPassword: string | undefined): Record<string, string> {
  const [, catalog, schema] = /^\/([\w-]+)\/([\w-]+)\/?$/.exec(url?.pathname ?? "") ?? [];
  if (!url || !/^https?:$/.test(url.protocol) || !catalog || !schema || url.search || url.hash)
    throw new UsageError("--engine is neither athena nor the URL of a schema in Trino", { advice: URL_ADVICE });
  const user = decoded(url.username) || "cordwood";
  const password = decoded(url.password) || otherPassword;
  if (password && url.protocol !== "https:")
    throw new UsageError("a password for Trino needs an https URL", { advice: URL_ADVICE });
  const identity: Record<string, string> = password
    ? { authorization: `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}` }
    : { "x-trino-user": user.replace(/[^ -~]/g, "?") };
  return { ...identity, "x-trino-catalog": catalog, "x-trino-schema": schema, "x-trino-source": "cordwood" };
}

export class Trino implements SqlEngine {
  readonly name: string;
  readonly #origin: string;
  readonly #headers: Record<string, string>;

  /** Throws UsageError. A password in the address comes before `password`. */
  constructor(address: string, password: string | undefined) {
    const url = URL.canParse(address) ? new URL(address) : undefined;
    this.#headers = headersFor(url, password);
    this.#origin = url?.origin ?? "";
    this.name = `Trino at ${this.#origin}`;
  }

  async *run(statement: string, signal: AbortSignal): AsyncGenerator<SqlPage> {
    signal.throwIfAborted();
    let reply = await this.#ask("POST", "/v1/statement", statement);
    try {
      for (;;) {
        if (reply.error) throw new CordwoodError(`${this.name} failed: ${reply.error.message}`);
        yield { columns: reply.columns?.map(({ name }) => name) ?? [], rows: reply.data ?? [] };
        if (!reply.nextUri) return;
        signal.throwIfAborted();
        reply = await this.#ask("GET", reply.nextUri);
      }
    } finally {
      if (reply.nextUri) await this.#send("DELETE", reply.nextUri);
    }
  }

  async #ask(method: "POST" | "GET", uri: string, body = ""): Promise<TrinoReply> {
    for (let tries = 1; ; tries++) {
      const { status, content } = await this.#send(method, uri, body);
      const reply = status === 200 ? REPLY.safeParse(content).data : undefined;
      if (reply) return reply;
      if (!BUSY_STATUSES.includes(status) || tries === MAX_TRIES) {
        const problem = status === 200 ? "sent a reply that is not Trino's" : `answered with status ${status}`;
        const isRejected = status === 401 && this.#headers.authorization !== undefined;
        throw new CordwoodError(`${this.name} ${isRejected ? "rejected the user or the password" : problem}`, {
          advice: URL_ADVICE,
        });
      }
      await setTimeout(50 * 2 ** tries);
    }
  }

  /** Only the path of `uri` is used, so that the password goes to no other server than the one that the user named. */
  async #send(method: string, uri: string, body = ""): Promise<{ status: number; content: unknown }> {
    const { pathname, search } = new URL(uri, this.#origin);
    const isCancel = method === "DELETE";
    const timeoutMs = isCancel ? CANCEL_TIMEOUT_MS : TIMEOUT_MS;
    const request = { method, url: this.#origin + pathname + search, headers: this.#headers, body, timeoutMs };
    try {
      return await post(request, async (response) => {
        const status = response.statusCode ?? 0;
        return { status, content: status === 200 && !isCancel ? await json(response) : undefined };
      });
    } catch (error) {
      if (error instanceof SyntaxError) return { status: 200, content: undefined };
      throw error instanceof NoReplyError ? failure(this.name, error, CONNECTION_ADVICE) : error;
    }
  }
}
