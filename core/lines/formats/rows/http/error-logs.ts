/** The error logs of nginx and Apache. */
import { CapturedFields, type Captures } from "../../../fields/captured.ts";
import { aliases, asAddress, CommonlyNamedFields } from "../../../fields/common-names.ts";
import { LayeredFields, LazyFields } from "../../../fields/layered.ts";
import type { Fields } from "../../../fields/values.ts";
import type { TextFormat } from "../../format.ts";
import { beforePort } from "./common.ts";

const raw = String.raw;

/** What the messages of both servers and of their modules name. */
const IN_MESSAGE = [
  /\((?<errno>\d{1,6}): (?<error>[^()]{1,100})\)/,
  /(?:^|: )\((?:OS )?(?<errno>\d{1,6})\)(?<error>[^:]{1,200}):/,
  /^(?<code>AH\d{5}):/,
  /^user "(?<user>[^"]*)"/,
  /^(?:AH\d{5}: |Digest: )?user `?(?<user>[^":]{1,100}?)(?:: | not found|' in realm)/,
  / by zone "(?<zone>[^"]{1,100})"/,
  /^(?:open\(\)|stat\(\)|directory index of)? ?"(?<file>\/[^"]*)"/,
  /^(?:AH\d{5}: )?(?:File does not exist|script not found or unable to stat|client denied by server configuration|Directory index forbidden by [\w ]{1,20}): (?<file>.+)/,
];
const MODSECURITY_TAG = /\[(\w{1,20}) "([^"]*)"\]/g;

function namedInMessage(text: string): Fields {
  const tags = text.includes("ModSecurity") ? [...text.matchAll(MODSECURITY_TAG)] : [];
  const named = IN_MESSAGE.map((pattern) => pattern.exec(text)?.groups);
  return new CapturedFields(Object.assign(Object.fromEntries(tags.map(([, name, value]) => [name, value])), ...named));
}

function withMessageParts(captures: Captures, text = ""): Fields {
  return new LayeredFields(new CapturedFields(captures), new LazyFields(() => namedInMessage(text)));
}

const NGINX_START = /^\d{4}\/\d\d\/\d\d [\d:.]+ \[[a-z]+\] (\d+)#(\d+): (?:\*(\d+) )?/;
const NGINX_CONTEXT = /, (?:udp )?client: [^ ,]+, server: |, context: /;
/** nginx does not escape a quote in these values. */
const NGINX_ITEM = /, (?:udp )?([a-z]+): (?:"(.*?)"(?=, [a-z]+[: ]|$)|"(.*)|([^,]*))/gs;
const NGINX_NAMES = { ip: aliases("client", asAddress), vhost: aliases("host server"), user: aliases("login") };

function nginxError(text: string): Fields | undefined {
  const start = NGINX_START.exec(text);
  if (!start) return undefined;
  const [whole, pid, thread, connection] = start;
  const contextAt = text.search(NGINX_CONTEXT);
  const message = text.slice(whole.length, contextAt < 0 ? undefined : contextAt);
  const captures: Captures = { pid, thread, connection, message };
  for (const [, name = "", quoted, cut, bare] of contextAt < 0 ? [] : text.slice(contextAt).matchAll(NGINX_ITEM))
    captures[name] ??= quoted ?? cut ?? bare;
  return new CommonlyNamedFields(withMessageParts(captures, message), NGINX_NAMES);
}

export const NGINX_ERROR: TextFormat = {
  name: "nginx-error",
  samples: [
    '2026/03/01 10:00:00 [error] 31#31: *7 open() "/srv/a.png" failed (2: No such file or directory), client: 192.0.2.9, server: _, request: "GET /a.png HTTP/1.1", host: "shop.example"',
    "2026/03/01 10:00:00 [notice] 1#1: start worker processes",
  ],
  firstCharacter: /\d/,
  read: nginxError,
};

const APACHE_TIME = raw`\[(?:[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]?\d [\d:.]+ \d{4}|\d{4}-[\d :.-]+(?=\] \[[\w-]*:\w+\] \[pid ))\] `;
const APACHE_LEVEL = raw`(?:emerg|alert|crit|error|warn|notice|info|debug|trace\d)`;
/** Version 2.4 adds the module, the process and the client's port. A line for syslog has no time. */
const APACHE_START = new RegExp(
  raw`^(?:${APACHE_TIME}|(?=\[[\w:-]+\] \[(?:pid|client) ))\[(?:(?<module>[\w-]+)?:)?${APACHE_LEVEL}\] ` +
    raw`(?:\[pid (?<pid>\d+)(?::tid (?<thread>\d+))?\] )?(?:(?<source>[\w.-]+\(\d+\)): )?` +
    raw`(?:(?:\((?:OS )?(?<errno>-?\d+)\)(?<error>[^[]{1,300}?): (?=\[(?:client|remote) |AH\d))?` +
    raw`(?:\[(?:client (?<client>[^ ]+)|remote (?<remote>[^ ]+))\] )?)`,
);
const REFERER = ", referer: ";
const APACHE_2_2_NAMES = { ip: aliases("client", asAddress), logger: aliases("module") };
const APACHE_2_4_NAMES = { ip: aliases("client", beforePort), logger: aliases("module") };

function apacheError(text: string): Fields | undefined {
  const start = APACHE_START.exec(text);
  if (!start) return undefined;
  const refererAt = text.lastIndexOf(REFERER);
  const message = text.slice(start[0].length, refererAt < 0 ? undefined : refererAt);
  const referrer = refererAt < 0 ? undefined : text.slice(refererAt + REFERER.length);
  const captures: Captures = { ...start.groups, message, referrer };
  return new CommonlyNamedFields(
    withMessageParts(captures, message),
    captures.pid ? APACHE_2_4_NAMES : APACHE_2_2_NAMES,
  );
}

export const APACHE_ERROR: TextFormat = {
  name: "apache-error",
  samples: [
    "[Sun Mar 01 10:00:00.123456 2026] [core:error] [pid 31:tid 77] (13)Permission denied: [client 192.0.2.9:50186] AH00035: access to /a denied, referer: https://shop.example/",
    "[Sun Mar 01 10:00:00 2026] [error] [client 192.0.2.9] File does not exist: /srv/a.png",
  ],
  firstCharacter: /\[/,
  read: apacheError,
};
