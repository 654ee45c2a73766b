/** The parts of an HTTP request, as logs write them. */
import { withoutIds } from "./route-ids.ts";

/** The groups are the method, the target and the protocol. */
export const REQUEST_LINE: RegExp = /^([A-Z][A-Z_-]*) (.+?)(?: (HTTP\/[\d.]+))?$/;
const SCHEME_AND_HOST = /^[a-z][a-z\d+]*:\/\/[^/?]*\/?/i;

/** What the redaction rules `ip` and `ip_hash` leave in the place of an address, for use in a pattern. */
export const REDACTED_ADDRESS: string = String.raw`\[ip\]|ip_[\da-f]{16}`;

/** A proxy or a load balancer logs a whole URL where a web server logs the path. */
export function pathOfUrl(url: string): string {
  return url.replace(SCHEME_AND_HOST, "/");
}

/** A path without its query string. */
export function pathWithoutQuery(path: string): string {
  const end = path.indexOf("?");
  return end < 0 ? path : path.slice(0, end);
}

/** A route with `<*>` in the place of each id. */
export function routePatternOf(path: string): string {
  return withoutIds(pathWithoutQuery(path));
}

/** The address in `192.0.2.1:443` or `[::1]:443`, or the first address of a forwarded list. */
export function addressOf(text: string): string {
  if (text.startsWith("[ip]")) return "[ip]";
  const [, inBrackets, beforePort, first] = /^"?(?:\[([^\]]*)\]|(\d+\.\d+\.\d+\.\d+):\d|([^\s,"]+))/.exec(text) ?? [];
  return inBrackets ?? beforePort ?? first ?? text;
}
