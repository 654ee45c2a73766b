import { isLoopback } from "./webhook-address.ts";

export interface RiemannAddress {
  readonly host: string;
  readonly port: number;
  readonly isTls: boolean;
}

interface Security {
  readonly allow_plaintext?: boolean | undefined;
  readonly ca?: object | undefined;
  readonly client_cert?: object | undefined;
}

/** Riemann's own default ports. */
const TCP_PORT = 5555;
const TLS_PORT = 5554;

/** The address, or else why a target may not use it, as words that follow "url". The URL is never quoted. */
export function parseRiemannAddress(url: string, target: Security): RiemannAddress | string {
  const isSound = /^(tcp|tls):\/\/([\w.-]+|\[[\da-f:.]+\])(:[1-9]\d*)?\/?$/i.test(url) && URL.canParse(url);
  if (!isSound) return "must be tcp://HOST:PORT or tls://HOST:PORT";
  const { protocol, hostname, port } = new URL(url.toLowerCase());
  const isTls = protocol === "tls:";
  if (!isTls && (target.ca || target.client_cert)) return "must start with tls://, as the target has a certificate";
  if (!isTls && !target.allow_plaintext && !isLoopback(hostname))
    return "must start with tls://, unless the target has allow_plaintext: true";
  return { host: hostname.replace(/^\[|\]$/g, ""), port: Number(port || (isTls ? TLS_PORT : TCP_PORT)), isTls };
}
