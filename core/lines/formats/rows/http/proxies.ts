/** The access logs of Envoy, Squid and Nginx Proxy Manager. */
import { type Aliases, aliases, asAddress, inMs } from "../../../fields/common-names.ts";
import { byPattern, type TextFormat } from "../../format.ts";
import { hostOfUrl } from "./common.ts";

const raw = String.raw;
const quoted = (names: string): string => names.replace(/\w+/g, (name) => `"(?<${name}>[^"]*)"`);
const words = (names: string): string => names.replace(/\w+/g, (name) => `(?<${name}>[^ ]+)`);

/** For Envoy's text and its JSON. */
export const ENVOY_NAMES: Aliases = {
  ip: aliases("x_forwarded_for x-forwarded-for downstream_remote_address", (value, fields) =>
    value === "-" ? undefined : asAddress(value, fields),
  ),
  duration_ms: aliases("duration", inMs(1)),
  vhost: aliases("authority :authority"),
};

/** Istio adds columns after the flags, which differ from version to version, and more at the end. */
const ENVOY_LINE = [
  raw`^\[\d{4}-[^ \]]+\] "(?<request>[^"]*)" (?<response_code>\d+) (?<response_flags>[^ ]+) `,
  `(?:${words("response_code_details connection_termination_details")} )??`,
  `(?:(?:"[^"]*" )??${quoted("upstream_transport_failure_reason")} )?`,
  raw`(?<bytes_received>\d+) (?<bytes_sent>\d+) ${words("duration upstream_service_time")} `,
  quoted("x_forwarded_for user_agent request_id authority upstream_host"),
  `(?: ${words("upstream_cluster upstream_local_address downstream_local_address downstream_remote_address")}`,
  `(?: ${words("requested_server_name")}(?: ${words("route_name")})?)?)?`,
].join("");

export const ENVOY: TextFormat = {
  name: "envoy",
  samples: [
    '[2026-03-01T10:00:00.317Z] "GET /cart HTTP/1.1" 200 - 0 512 12 11 "192.0.2.9" "curl/8.5" "5f1c-0de2" "shop.example" "10.0.0.5:80"',
    '[2026-03-01T10:00:00.317Z] "GET /cart HTTP/2" 503 UF,URX upstream_reset_before_response_started{connection_failure} - "-" 0 91 30 - "-" "curl/8.5" "5f1c-0de2" "cart:80" "10.0.0.5:80" outbound|80||cart.shop.svc.cluster.local - 10.1.0.7:80 10.0.0.9:41234 - default',
  ],
  firstCharacter: /\[/,
  read: byPattern(new RegExp(ENVOY_LINE), ENVOY_NAMES),
};

export const SQUID: TextFormat = {
  name: "squid",
  samples: [
    "1772359200.317     41 192.0.2.9 TCP_MISS/200 512 GET http://shop.example/cart ann HIER_DIRECT/198.51.100.7 text/html",
  ],
  firstCharacter: /\d/,
  read: byPattern(
    /^\d{9,10}\.\d{3} +(?<duration_ms>-?\d+) (?<ip>[^ ]+) (?<result>[A-Z_]+)\/(?<status>\d+) (?<bytes>\d+) (?<method>[^ ]+) (?<url>[^ ]+)(?: +(?<user>[^ ]+) (?<hierarchy>\w+)\/(?<upstream>[^ ]+)(?: (?<content_type>[^ ]+))?)?/,
    { domain: aliases("url", hostOfUrl) },
  ),
};

export const NGINX_PROXY_MANAGER: TextFormat = {
  name: "nginx-proxy-manager",
  samples: [
    '[01/Mar/2026:10:00:00 +0000] - 200 200 - GET https shop.example "/cart" [Client 192.0.2.9] [Length 512] [Gzip -] [Sent-to 10.0.0.5] "curl/8.5" "-"',
  ],
  firstCharacter: /\[/,
  read: byPattern(
    /^\[\d\d\/[^\]]+\] (?:(?<upstream_cache_status>[^ ]+) (?<upstream_status>[^ ,]+(?:, [^ ,]+)*) )?(?<status>\d{3}) - (?<method>[^ ]+) (?<scheme>https?) (?<vhost>[^ ]+) "(?<path>[^"]*)" \[Client (?<ip>[^\]]+)\] \[Length (?<bytes>\d+)\] \[Gzip [^\]]*\](?: \[Sent-to (?<upstream>[^\]]*)\])? "(?<agent>[^"]*)" "(?<referrer>[^"]*)"/,
  ),
};
