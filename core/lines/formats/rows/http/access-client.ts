/** The words before the time in an access log: the client and the user, and perhaps a virtual host or proxies. */
import { addressOf } from "../../../fields/request.ts";
import { ADDRESS } from "./common.ts";

const raw = String.raw;
const VHOST = "(?<vhost>[^ ]+)";
const CLIENT_ADDRESS = `(?<client>${ADDRESS})`;
const LIST = '(?<forwarded>"[^"]*"|[^ ,"]+(?:, ?[^ ,"]+)+)';

/** The first layout that fits is taken. Only the name of a user may have spaces, and only after a `-`. */
const LAYOUTS = [
  '(?<client>[^ ,"]+) - (?<user>[^ ]+)',
  // ingress-nginx before 0.26
  raw`${CLIENT_ADDRESS} - \[(?<forwarded>[^\]]*)\] - (?<user>.+)`,
  `(?:${VHOST} )??${LIST}(?: (?<peer>${ADDRESS}))? (?:- (?<user>.+)|[^ ]+ (?<word>[^ ]+))`,
  raw`(?<peer>${ADDRESS}) \((?<forwarded>[^)]*)\) - (?<user>.+)`,
  "(?<client>[^ ]+) - (?<user>(?!- ).+)",
  // lighttpd
  raw`${CLIENT_ADDRESS} (?<vhost>[^ .]+\.[^ ]+) (?<user>[^ ]+)`,
  `(?!${ADDRESS} )${VHOST} ${CLIENT_ADDRESS}(?: (?<user>[^ ]+))?`,
  `(?:${VHOST} )??(?<client>[^ ]+) [^ ]+ (?<user>[^ ]+)`,
  `${VHOST} ${CLIENT_ADDRESS}(?: [^ ]+)?? - (?<user>.+)`,
  `${CLIENT_ADDRESS}(?: {1,2}[^ ]+)??(?: {1,2}(?<user>[^ ]+))? {0,2}`,
].map((layout) => new RegExp(`^${layout}$`));

/** What Python's logging writes by default before a message, such as `INFO:werkzeug:`. */
const LOGGER_PREFIX = /^[A-Z]{4,8}:[a-z][\w.]*:/;

export interface Client {
  readonly ip: string;
  readonly user: string | undefined;
  readonly vhost: string | undefined;
  readonly forwardedFor: string | undefined;
  /** The proxy that connected, in a line that starts with the addresses that it forwarded for. */
  readonly peer: string | undefined;
}

/** Undefined if the words are those of another kind of line. */
export function clientOf(head: string): Client | undefined {
  for (const layout of LAYOUTS) {
    const groups = layout.exec(head)?.groups;
    if (!groups) continue;
    const { client, user, word, vhost, forwarded, peer } = groups;
    const forwardedFor = forwarded?.replaceAll('"', "");
    const address = client ?? (forwardedFor && forwardedFor !== "-" ? forwardedFor : peer) ?? "-";
    return { ip: addressOf(address.replace(LOGGER_PREFIX, "")), user: user ?? word, vhost, forwardedFor, peer };
  }
  return undefined;
}
