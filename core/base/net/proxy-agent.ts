/** Connections through an HTTP proxy, with a time limit and with errors that name the proxy. */
import http from "node:http";
import type https from "node:https";
import { HttpProxyAgent } from "http-proxy-agent";
import { HttpsProxyAgent } from "https-proxy-agent";
import { errorCode, reason } from "../errors.ts";
import { formatExactDuration } from "../units.ts";
import type { Scheme } from "./proxy-settings.ts";

interface ProxyAgent extends http.Agent {
  readonly connectOpts: object;
  connect(request: http.ClientRequest, route: object): Promise<unknown>;
}

export function proxyAgent(scheme: Scheme, proxy: URL, options: https.AgentOptions, timeoutMs: number): http.Agent {
  // On a reused connection, HttpProxyAgent does not rewrite a request whose headers Node has already prepared.
  const agent: ProxyAgent =
    scheme === "https"
      ? new HttpsProxyAgent(proxy, options)
      : new HttpProxyAgent(proxy, { ...options, keepAlive: false });
  const connect = agent.connect.bind(agent);
  const connectInTime: typeof connect = async (request, route) => {
    // Destroying a request does not close its connection to a silent proxy, which would keep the process alive.
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), timeoutMs);
    Object.assign(agent.connectOpts, { signal: abort.signal });
    let status = 200;
    request.once("proxyConnect", ({ statusCode = 200 }: { statusCode?: number }) => {
      status = statusCode;
    });
    try {
      const socket = await connect(request, route);
      if (status === 200) return socket;
      throw new Error(`it answered HTTP ${status} ${http.STATUS_CODES[status] ?? ""}`.trim());
    } catch (cause) {
      const why = abort.signal.aborted ? `no reply within ${formatExactDuration(timeoutMs)}` : reason(cause);
      const error = new Error(`the proxy ${proxy.host} failed: ${why}`);
      throw Object.assign(error, { name: "ProxyError", code: errorCode(cause) ?? "EPROXY" });
    } finally {
      clearTimeout(timer);
    }
  };
  agent.connect = connectInTime;
  return agent;
}
