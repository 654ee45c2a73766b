/** The rows for web servers, proxies and firewalls that log JSON. */
import { aliases, asAddress, type Conversion, inMs } from "../../../fields/common-names.ts";
import { byNames, type JsonFormat } from "../../format.ts";
import { ENVOY_NAMES } from "./proxies.ts";

const unlessEmpty: Conversion = (value) => (value === "" ? undefined : value);

const CADDY: JsonFormat = {
  name: "caddy",
  samples: [
    '{"level":"info","ts":1772359200.5,"logger":"http.log.access","msg":"handled request","request":{"remote_ip":"192.0.2.9","method":"GET","uri":"/cart"},"duration":0.012,"size":512,"status":200,"resp_headers":{}}',
  ],
  keys: ["resp_headers", "err_trace"],
  read: byNames([], {
    ip: aliases("request.remote_addr", asAddress),
    user: aliases("user_id", unlessEmpty),
    duration_ms: aliases("duration latency", inMs(1000)),
    bytes: aliases("size"),
    vhost: aliases("request.host"),
    protocol: aliases("request.proto"),
    agent: aliases("request.headers.User-Agent.0"),
    referrer: aliases("request.headers.Referer.0"),
  }),
};

const TRAEFIK: JsonFormat = {
  name: "traefik-json",
  samples: [
    '{"ClientHost":"192.0.2.9","ClientUsername":"-","DownstreamContentSize":512,"DownstreamStatus":502,"Duration":12500000,"RequestHost":"shop.example","RequestMethod":"GET","RequestPath":"/cart","RouterName":"cart@docker","level":"info","msg":""}',
  ],
  keys: ["DownstreamStatus"],
  read: byNames([], {
    ip: aliases("ClientHost ClientAddr", asAddress),
    user: aliases("ClientUsername", unlessEmpty),
    method: aliases("RequestMethod"),
    path: aliases("RequestPath"),
    status: aliases("DownstreamStatus"),
    bytes: aliases("DownstreamContentSize"),
    duration_ms: aliases("Duration", inMs(1e-6)),
    vhost: aliases("RequestHost"),
    protocol: aliases("RequestProtocol"),
    agent: aliases("request_User-Agent"),
    referrer: aliases("request_Referer"),
    router: aliases("RouterName FrontendName"),
    upstream: aliases("ServiceAddr BackendAddr"),
  }),
};

const ENVOY: JsonFormat = {
  name: "envoy-json",
  samples: [
    '{"method":"GET","path":"/cart","response_code":503,"response_flags":"UF","duration":30,"authority":"cart:80","x_forwarded_for":null,"downstream_remote_address":"10.0.0.9:41234","upstream_host":"10.0.0.5:80"}',
  ],
  keys: ["response_flags"],
  read: byNames([], ENVOY_NAMES),
};

const CLOUDFLARE: JsonFormat = {
  name: "cloudflare",
  samples: [
    '{"ClientIP":"192.0.2.9","ClientRequestHost":"shop.example","ClientRequestMethod":"GET","ClientRequestURI":"/cart","EdgeResponseBytes":512,"EdgeResponseStatus":522}',
  ],
  keys: ["EdgeResponseStatus"],
  read: byNames([], {
    ip: aliases("ClientIP"),
    method: aliases("ClientRequestMethod"),
    path: aliases("ClientRequestURI ClientRequestPath"),
    status: aliases("EdgeResponseStatus"),
    bytes: aliases("EdgeResponseBytes"),
    vhost: aliases("ClientRequestHost"),
    agent: aliases("ClientRequestUserAgent"),
    referrer: aliases("ClientRequestReferer"),
  }),
};

const header =
  (name: string): Conversion =>
  (headers) =>
    Array.isArray(headers)
      ? (headers.find((each) => typeof each?.name === "string" && each.name.toLowerCase() === name)?.value ?? undefined)
      : undefined;

const WAF: JsonFormat = {
  name: "waf",
  samples: [
    '{"timestamp":1772359200317,"terminatingRuleId":"no-sql","action":"BLOCK","responseCodeSent":403,"httpRequest":{"clientIp":"192.0.2.9","headers":[{"name":"Host","value":"shop.example"}],"uri":"/cart","args":"a=1","httpMethod":"GET"}}',
  ],
  keys: ["terminatingRuleId"],
  read: byNames([], {
    path: aliases("httpRequest.uri", (uri, fields) => [uri, fields.get("httpRequest.args")].filter(Boolean).join("?")),
    status: aliases("responseCodeSent"),
    protocol: aliases("httpRequest.httpVersion"),
    vhost: aliases("httpRequest.headers", header("host")),
    agent: aliases("httpRequest.headers", header("user-agent")),
    referrer: aliases("httpRequest.headers", header("referer")),
  }),
};

export const WEB_JSON_FORMATS: readonly JsonFormat[] = [CADDY, TRAEFIK, ENVOY, CLOUDFLARE, WAF];
