/** The HTTP agents of every outgoing request: to S3, to other AWS services and to webhooks. */
import http from "node:http";
import https from "node:https";
import tls from "node:tls";
import { defaultCertificates } from "./certificates.ts";
import { bypassesProxy, proxyFor, type Scheme } from "./proxy-settings.ts";

interface ConnectionOptions extends https.RequestOptions {
  readonly secureEndpoint?: boolean;
}

/** Node hands each request to its agent with `addRequest`, which Node's type declarations leave out. */
type Routable = http.Agent & { addRequest(request: http.ClientRequest, route: ConnectionOptions): void };

export interface AgentOptions {
  readonly timeoutMs: number;
  readonly keepAlive: boolean;
  /** The only certificate authorities to trust. Default: Node's. */
  readonly certificates?: string[] | undefined;
}

/** Undefined when the environment asks for neither a proxy nor other authorities, so that a default agent will do. */
export async function agentFor(scheme: Scheme, options: AgentOptions): Promise<http.Agent | undefined> {
  const { keepAlive, timeoutMs } = options;
  const proxy = proxyFor(scheme);
  const ca = scheme === "https" ? (options.certificates ?? defaultCertificates()) : undefined;
  if (!proxy && !ca) return undefined;
  const trust = ca ? { secureContext: tls.createSecureContext({ ca }) } : {};
  const agent = new (scheme === "https" ? https : http).Agent({ keepAlive, maxSockets: 50, ...trust }) as Routable;
  if (!proxy) return agent;

  const { proxyAgent } = await import("./proxy-agent.ts");
  const proxied = proxyAgent(scheme, proxy, { keepAlive, ...trust }, timeoutMs) as Routable;
  const addDirectly = agent.addRequest.bind(agent);
  const destroyDirect = agent.destroy.bind(agent);
  // NO_PROXY is applied to each request, because an S3 client also calls STS, at another address, to assume a role.
  agent.addRequest = (request, route) => {
    if (bypassesProxy(route.host ?? "", Number(route.port))) addDirectly(request, route);
    else proxied.addRequest(request, { ...route, ...trust, secureEndpoint: scheme === "https" });
  };
  agent.destroy = () => {
    destroyDirect();
    proxied.destroy();
  };
  return agent;
}
