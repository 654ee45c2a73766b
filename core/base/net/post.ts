/** One request, by default a POST. Node's own client follows no redirect, and needs no WebAssembly as `fetch` does. */
import { once } from "node:events";
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { CordwoodError, errorCode } from "../errors.ts";
import { formatExactDuration } from "../units.ts";
import { agentFor } from "./agents.ts";

export interface PostRequest {
  readonly method?: string;
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string | Buffer;
  /** For the whole exchange, reading the reply included. */
  readonly timeoutMs: number;
}

/** The server sent no whole reply. The message never has the URL, which may be a secret. */
export class NoReplyError extends CordwoodError {
  readonly isTimeout: boolean;

  constructor(message: string, isTimeout: boolean) {
    super(message);
    this.isTimeout = isTimeout;
  }
}

/** Gives what `readReply` makes of the reply. Throws NoReplyError. */
export async function post<T>(
  { method = "POST", url, headers, body, timeoutMs }: PostRequest,
  readReply: (response: IncomingMessage) => Promise<T>,
): Promise<T> {
  const signal = AbortSignal.timeout(timeoutMs);
  const scheme = new URL(url).protocol === "https:" ? "https" : "http";
  const agent = await agentFor(scheme, { timeoutMs, keepAlive: false });
  const request = { http, https }[scheme].request(url, {
    method,
    headers: { "user-agent": "cordwood", ...headers },
    agent: agent ?? false,
    signal,
  });
  try {
    // The empty listener hides nothing: an error before the reply rejects `once`, and a later error fails the read of
    // the body.
    const [response] = await once(request.on("error", () => undefined).end(body), "response");
    return await readReply(response);
  } catch (error) {
    if (signal.aborted) throw new NoReplyError(`no reply within ${formatExactDuration(timeoutMs)}`, true);
    if (errorCode(error) === undefined) throw error;
    const { name, message } = error as Error;
    throw new NoReplyError(`cannot connect (${name === "ProxyError" ? message : errorCode(error)})`, false);
  } finally {
    request.destroy();
  }
}
