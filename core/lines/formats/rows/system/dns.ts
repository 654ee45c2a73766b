/** The query logs of name servers. Each gives the client's `ip`, and the `domain` and `query_type` that it asked for. */
import { aliases, inMs } from "../../../fields/common-names.ts";
import { byPattern, type TextFormat } from "../../format.ts";
import { fieldsByWording, IP, wordings } from "../wordings.ts";

const raw = String.raw;
const BIND_HEADER = raw`(?:\d\d-\w{3}-\d{4} [\d:.]{8,15} |\d{4}-[\d:.TZ-]{14,24} )?(?:(?<logger>[a-z-]+): )?(?:[a-z]+(?: \d+)?: )?`;
const BIND_CLIENT = raw`client (?:@\w+ )?(?<ip>[\w.:%[\]]{1,70})#(?<port>\d+)(?:/key \S+)?(?: \((?<domain>\S+)\))?: (?:view (?<view>[^\s:]+): )?`;
const BIND_QUERY = raw`query: \S+ (?<query_class>\w+) (?<query_type>\w+) `;
const readBind = byPattern(new RegExp(`^${BIND_HEADER}${BIND_CLIENT}(?=(?<message>.*))(?:${BIND_QUERY})?`, "s"));

const BIND: TextFormat = {
  name: "bind",
  samples: [
    "01-Mar-2026 10:00:00.123 queries: info: client @0x7f10c4 192.0.2.9#50211 (example.com): query: example.com IN AAAA +E(0) (192.0.2.1)",
  ],
  firstCharacter: /[\da-z]/,
  read: (text) => (text.includes("#") ? readBind(text) : undefined),
  pairs: "win",
};

const readCoreDns = byPattern(
  new RegExp(
    raw`^(?:\d\S+ )?\[INFO\] \[?(?<ip>${IP})\]?:(?<port>\d+) - (?<id>\d+) "(?<query_type>\w+) (?<query_class>\w+) (?<domain>\S+) ` +
      raw`(?<protocol>\w+) \d+ \w+ \d+" (?<rcode>\w+|-) (?<flags>\S+) (?<bytes>\d+) (?<seconds>\d+(?:\.\d+)?)s$`,
  ),
  { duration_ms: aliases("seconds", inMs(1000)) },
);

const COREDNS: TextFormat = {
  name: "coredns",
  samples: ['[INFO] 192.0.2.9:50211 - 4410 "A IN cart.shop.svc. udp 41 false 512" NXDOMAIN qr,aa,rd 134 0.000102s'],
  firstCharacter: /[\d[]/,
  read: (text) => (text.endsWith("s") ? readCoreDns(text) : undefined),
  pairs: "win",
};

const DNSMASQ_LINES = wordings(
  raw`(?:\d+ \S+ )?(?<action>query)\[(?<query_type>[\w=]+)\] (?<domain>\S+) from (?<ip>${IP})`,
  raw`(?:\d+ \S+ )?(?<action>forwarded) (?<domain>\S+) to (?<upstream>\S+)`,
  raw`(?:\d+ \S+ )?(?<action>reply|cached|config) (?<domain>\S+) is (?<answer>.*)`,
  raw`(?<action>DHCP[A-Z]+)\((?<interface>[^()]+)\) (?:(?<ip>\d+(?:\.\d+){3}) )?(?<mac>[\da-f:]{17})\b(?: (?<client_name>\S+))?`,
);

const DNSMASQ: TextFormat = {
  name: "dnsmasq",
  samples: ["Mar  1 10:00:00 gw1 dnsmasq[577]: query[A] example.com from 192.0.2.9"],
  firstCharacter: /\w/,
  read: (text, program) => (program?.startsWith("dnsmasq") ? fieldsByWording(DNSMASQ_LINES, text) : undefined),
  pairs: "win",
};

export const DNS_FORMATS: readonly TextFormat[] = [BIND, COREDNS, DNSMASQ];
