/** Reads HTTPS_PROXY, HTTP_PROXY and NO_PROXY. As in curl, the lower-case spelling of each variable wins. */
import { BlockList, isIP } from "node:net";
import { CordwoodError } from "../errors.ts";

export type Scheme = "http" | "https";
type ProxyVariables = Readonly<Record<string, string | undefined>>;

/** A proxy on another machine cannot reach this machine's loopback addresses. */
const NEVER_PROXIED = ["localhost", "127.0.0.0/8", "::1"];

const variable = (env: ProxyVariables, name: string): string => (env[name.toLowerCase()] || env[name] || "").trim();
const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, "$1");

/** The proxy for addresses of one scheme, if the environment names one. */
export function proxyFor(scheme: Scheme, env: ProxyVariables = process.env): URL | undefined {
  const name = `${scheme.toUpperCase()}_PROXY`;
  const text = variable(env, name);
  if (text === "") return undefined;
  const address = text.includes("://") ? text : `http://${text}`;
  if (/^https?:/i.test(address) && URL.canParse(address)) return new URL(address);
  // The message leaves out the value, which may contain a password.
  throw new CordwoodError(`${name} is not the address of an HTTP proxy`, {
    advice: "Write it as http://HOST:PORT or http://USER:PASSWORD@HOST:PORT. SOCKS is not supported.",
  });
}

function isInRange(address: string, range: string): boolean {
  const [first = "", bits] = range.split("/");
  const [family, allBits] = isIP(first) === 6 ? (["ipv6", 128] as const) : (["ipv4", 32] as const);
  const length = Number(bits ?? allBits);
  if (isIP(first) !== isIP(address) || !Number.isInteger(length) || length < 0 || length > allBits) return false;
  const list = new BlockList();
  list.addSubnet(first, length, family);
  return list.check(address, family);
}

function matchesEntry(host: string, port: number, entry: string): boolean {
  const [, name = entry, entryPort] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (entryPort !== undefined && Number(entryPort) !== port) return false;
  if (name === "*") return true;
  if (isIP(host)) return isInRange(host, withoutBrackets(name));
  const domain = name.replace(/^\*?\.|\.$/g, "");
  return host === domain || host.endsWith(`.${domain}`);
}

/** NO_PROXY lists domains with their subdomains, addresses, CIDR ranges or `*`. An entry may end in a port. */
export function bypassesProxy(host: string, port: number, env: ProxyVariables = process.env): boolean {
  const entries = variable(env, "NO_PROXY")
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  const name = withoutBrackets(host).toLowerCase().replace(/\.$/, "");
  return [...NEVER_PROXIED, ...entries].some((entry) => matchesEntry(name, port, entry));
}
