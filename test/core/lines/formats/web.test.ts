/** The values that the rows for web servers, proxies, load balancers and JSON schemas give. */
import { describe, expect, test } from "vitest";
import { fieldsOf, formatOf } from "../../../../core/lines/formats/fields-of.ts";
import { levelOf } from "../../../../core/lines/formats/level-of.ts";
import { JSON_FORMATS } from "../../../../core/lines/formats/rows/json-schemas.ts";
import { ALL_TEXT_FORMATS } from "../../../../core/lines/formats/table.ts";

/** `format` and `level` are checked like fields. Each field is read from a fresh line. */
function check(line, expected) {
  const read = (name) => ({ format: formatOf, level: levelOf })[name]?.(line) ?? fieldsOf(line).get(name);
  expect(Object.fromEntries(Object.keys(expected).map((name) => [name, read(name)]))).toEqual(expected);
}

const sample = (row, at = 0) => [...ALL_TEXT_FORMATS, ...JSON_FORMATS].find(({ name }) => name === row).samples[at];
const ip = "192.0.2.9";
const TIME = "[01/Mar/2026:10:00:00 +0000]";
const REQUEST = '"GET /a HTTP/1.1" 200 12 "-" "curl/8"';
const CART = { ip, method: "GET", route: "/cart" };

describe("an access log", () => {
  test.each([
    [`${ip} - Bo van Dam`, { ip, user: "Bo van Dam", vhost: undefined }],
    [`${ip} - Ann Lee`, { ip, user: "Ann Lee", vhost: undefined }],
    [`${ip} ident ann`, { ip, user: "ann" }],
    [`${ip}:50186 - -`, { ip, user: "-" }],
    ["2001:db8::9 - -", { ip: "2001:db8::9" }],
    ["[2001:db8::9]:50186 - -", { ip: "2001:db8::9" }],
    ["client.example - -", { ip: "client.example" }],
    [`"${ip}" - -`, { ip }],
    [`${ip},10.0.0.1 - -`, { ip, forwarded_for: `${ip},10.0.0.1` }],
    [`${ip}, 10.0.0.1 10.0.0.2 - -`, { ip, remote_addr: "10.0.0.2", vhost: undefined }],
    [`"-" ${ip} - -`, { ip, vhost: undefined }],
    [`10.0.0.2 (${ip}) - -`, { ip, remote_addr: "10.0.0.2" }],
    [`shop.example:443 ${ip}:50186 - Ann Lee`, { ip, user: "Ann Lee", vhost: "shop.example:443" }],
    [`127.0.1.1:80 ${ip} - -`, { ip, vhost: "127.0.1.1:80" }],
    [`shop.example ${ip}, 10.0.0.1 - -`, { ip, vhost: "shop.example" }],
    [`${ip} shop.example ann`, { ip, vhost: "shop.example", user: "ann" }],
    [`${ip} - [${ip}] - -`, { ip, user: "-" }],
    [`${ip} -  - `, { ip }],
    [`${ip} -`, { ip }],
    [ip, { ip }],
    [`INFO:werkzeug:${ip} - -`, { ip }],
  ])("that starts with %s", (head, expected) => {
    check(`${head} ${TIME} ${REQUEST}`, { format: "access", status: 200, path: "/a", agent: "curl/8", ...expected });
  });

  test.each([
    [`[2026-03-01T10:00:00+00:00] ${REQUEST}`, { path: "/a", bytes: 12 }],
    [`2026-03-01T10:00:00.317Z ${REQUEST}`, { path: "/a" }],
    ['[01/Mar/2026 10:00:00] "\x1b[33mGET /a HTTP/1.1\x1b[0m" 404 -', { path: "/a", status: 404, bytes: "-" }],
    [`${TIME} shop.example ${REQUEST}`, { path: "/a", vhost: "shop.example" }],
    [`${TIME} "shop.example" ${REQUEST}`, { path: "/a", vhost: "shop.example" }],
    [`${TIME} "GET /a"b HTTP/1.1" 400 0`, { path: '/a"b', status: 400 }],
    [`${TIME} "" 400 0 "-" "-"`, { path: undefined, status: 400 }],
    [`${TIME} "-" 408 - "-" "-"`, { method: undefined, status: 408 }],
    [`${TIME} ${REQUEST} "-"`, { forwarded_for: "-" }],
    [`${TIME} ${REQUEST} "198.51.100.7, 10.0.0.1"`, { forwarded_for: "198.51.100.7, 10.0.0.1" }],
    [`${TIME} ${REQUEST} 0.011 1.005 10.0.0.5:80`, { duration_ms: 1005, extra1: 0.011, forwarded_for: undefined }],
    [`${TIME} ${REQUEST} 4100 a="b c" TLSv1.3`, { duration_ms: undefined, extra1: 4100, extra2: "TLSv1.3", a: "b c" }],
    [`${TIME} ${REQUEST} rt=0.250 urt="0.249"`, { duration_ms: 250, rt: "0.250", extra1: undefined }],
    [`${TIME} ${REQUEST} 12.250 ms`, { duration_ms: 12.25 }],
    [`${TIME} "GET /a HTTP/1.1" 200 12 0.0123`, { duration_ms: 12.3 }],
    [
      `${TIME} ${REQUEST} 84 0.012 [shop-cart-80] 10.0.0.5:80 12 0.011 200`,
      { format: "ingress-nginx", upstream: "10.0.0.5:80", upstream_status: 200 },
    ],
    [`${TIME} ${REQUEST} 84 0.000 [] [] - - - - 5f1c`, { format: "ingress-nginx", duration_ms: 0, req_id: "5f1c" }],
    [`${TIME} "GET /a HTTP/1.1" - - "-" "-" 3 - - 0ms`, { format: "traefik", duration_ms: 0 }],
  ])("that goes on with %s", (rest, expected) => check(`${ip} - - ${rest}`, { ip, ...expected }));
});

test.each([
  ["ingress-nginx", 0, { duration_ms: 12, proxy_upstream_name: "shop-cart-80", upstream_status: "502, 200" }],
  ["traefik", 0, { duration_ms: 12, router: "cart@docker", upstream: "http://10.0.0.5:80", extra1: undefined }],
  ["nginx-error", 0, { ip, pid: 31, path: "/a.png", vhost: "shop.example", server: "_", errno: 2, file: "/srv/a.png" }],
  ["nginx-error", 1, { message: "start worker processes", level: "info" }],
  [
    "apache-error",
    0,
    { ip, logger: "core", thread: 77, errno: 13, code: "AH00035", referrer: "https://shop.example/" },
  ],
  ["apache-error", 1, { ip, message: "File does not exist: /srv/a.png", file: "/srv/a.png", level: "error" }],
  ["haproxy", 0, { ...CART, status: 503, bytes: 212, duration_ms: 41, frontend: "web", backend: "shop" }],
  ["haproxy", 0, { upstream: "app2", request_headers: "shop.example|", ssl_version: "TLSv1.3", Tr: 40 }],
  ["haproxy", 1, { ip: "2001:db8::9", Tc: -1, duration_ms: 5007, termination_state: "sC", status: undefined }],
  ["haproxy", 2, { ip, frontend: "web", message: "SSL handshake failure" }],
  ["haproxy", 3, { ip, frontend: "web", mode: "HTTP" }],
  ["haproxy", 4, { backend: "shop", server: "app2", state: "DOWN", reason: "Layer4 timeout" }],
  ["envoy", 0, { ...CART, status: 200, bytes: 512, duration_ms: 12, vhost: "shop.example", upstream: "10.0.0.5:80" }],
  ["envoy", 1, { ip: "10.0.0.9", status: 503, response_flags: "UF,URX", duration_ms: 30, route_name: "default" }],
  ["squid", 0, { ...CART, status: 200, duration_ms: 41, result: "TCP_MISS", user: "ann", domain: "shop.example" }],
  ["nginx-proxy-manager", 0, { ...CART, status: 200, vhost: "shop.example", upstream: "10.0.0.5" }],
  ["uwsgi", 0, { ...CART, status: 200, bytes: 512, duration_ms: 12, pid: 31, user: "ann" }],
  ["php-fpm-access", 1, { ip, status: 500, route: "/index.php", duration_ms: 41.25, user: "ann" }],
  ["apache-ssl-request", 0, { ...CART, bytes: 512, ssl_protocol: "TLSv1.3" }],
  ["gin", 0, { ...CART, status: 200, duration_ms: 1.2503 }],
  ["morgan", 0, { path: "/cart", status: 200, duration_ms: 12.25, bytes: 512 }],
  ["morgan", 1, { method: "POST", status: 201, duration_ms: 12.25, bytes: 512 }],
  ["request", 0, { path: "/cart", status: 200, bytes: 512 }],
  ["request", 1, { ...CART, status: 200, agent: "curl/8.5" }],
  ["alb", 0, { ...CART, status: 502, bytes: 366, duration_ms: 49, vhost: "shop.example", upstream: "10.0.0.5:80" }],
  ["elb", 0, { ...CART, status: 200, bytes: 512, duration_ms: 48.06, agent: "curl/8.5" }],
  ["nlb", 0, { ip, bytes: 512, duration_ms: 41, vhost: "shop.example", tls_protocol_version: "tlsv12" }],
  ["s3-access", 0, { ip: "192.0.2.10", status: 403, key: "a.pdf", error_code: "AccessDenied", duration_ms: 7 }],
  ["vpc-flow", 0, { ip: "192.0.2.11", dstport: 22, bytes: 4249, action: "REJECT" }],
  ["iis", 0, { ...CART, path: "/cart?a=1", status: 503, duration_ms: 41, user: "SHOP\\ann", referrer: "-" }],
  ["iis", 1, { ...CART, status: 200, bytes: 512, duration_ms: 41, vhost: "shop.example", protocol: "HTTP/1.1" }],
  ["cloudfront", 0, { ...CART, status: 502, bytes: 512, duration_ms: 41, vhost: "shop.example" }],
  ["caddy", 0, { ...CART, status: 200, bytes: 512, duration_ms: 12 }],
  ["traefik-json", 0, { ...CART, status: 502, bytes: 512, duration_ms: 12.5, router: "cart@docker" }],
  ["envoy-json", 0, { ip: "10.0.0.9", status: 503, duration_ms: 30, vhost: "cart:80", upstream: "10.0.0.5:80" }],
  ["cloudflare", 0, { ...CART, status: 522, bytes: 512 }],
  ["waf", 0, { ...CART, path: "/cart?a=1", status: 403, vhost: "shop.example" }],
  ["cloudtrail", 0, { ip, user: "ann" }],
  ["zeek-json", 0, { ip, duration_ms: 41, bytes: 512 }],
  ["nextcloud", 0, { ip, path: "/login", logger: "core", level: "warn" }],
  ["mongodb", 0, { ip, duration_ms: 141, logger: "COMMAND", thread: "conn7", message: "Slow query" }],
  ["postgres-json", 0, { ip, duration_ms: 141.251, database: "shop", statement: "select 1", level: "info" }],
  ["gelf", 0, { message: "charge failed", status: 502, order: 41, level: "error" }],
  ["otlp", 0, { message: "charge failed", status: 502, "service.name": "pay", logger: "checkout", level: "error" }],
])("the row %s reads its sample %i", (row, at, expected) => check(sample(row, at), expected));

const HAPROXY = `${ip}:50186 [01/Mar/2026:10:00:00.317] web`;
const ENVOY = '[2026-03-01T10:00:00.317Z] "GET /cart HTTP/1.1" 503 UH';
const ENVOY_END = `0 19 7 - "${ip}, 10.0.0.1" "curl/8" "5f1c" "cart" "-"`;

test.each([
  [
    `2026/03/01 10:00:00 [error] 3#3: *7 user "ann": password mismatch, client: 2001:db8::9, server: , request: "GET /a"b, c HTTP/1.1"`,
    { ip: "2001:db8::9", user: "ann", path: '/a"b, c', message: 'user "ann": password mismatch' },
  ],
  [
    `2026/03/01 10:00:00 [error] 3#3: *7 no live upstreams, client: ${ip}, server: 0.0.0.0:53, upstream: "dns", bytes from/to client:0/0`,
    { ip, upstream: "dns" },
  ],
  [
    "[Sun Mar 01 10:00:00.1 2026] [:error] [pid 3] [client ::1:50186] PHP Warning: x",
    { ip: "::1", pid: 3, message: "PHP Warning: x" },
  ],
  [
    "[Sun Mar  1 10:00:00 2026] [error] [client 2001:db8::9] (13)Permission denied: a",
    { ip: "2001:db8::9", errno: 13 },
  ],
  [
    `[Sun Mar 01 10:00:00.1 2026] [security2:error] [pid 3] [client ${ip}:1] ModSecurity: Warning. [id "942100"] [uri "/a"]`,
    { ip, id: 942100, path: "/a" },
  ],
  [`Mar  1 10:00:00 web1 httpd[3]: [error] [client ${ip}] user ann not found: /a`, { ip, user: "ann" }],
  ["[Sun Mar 01 10:00:00.1 2026] [core:error] [pid 3] [client [2001:db8::9]:50186] x", { ip: "2001:db8::9" }],
  [`Mar  1 10:00:00 web1 httpd[3]: [core:info] [pid 3] [client ${ip}:1] AH00128: gone`, { ip, code: "AH00128" }],
  [
    `${HAPROXY} web/<NOSRV> -1/-1/-1/-1/0 -1 0 - - CR-- 1/1/0/0/0 0/0 "<BADREQ>"`,
    { status: -1, server: "<NOSRV>", method: undefined },
  ],
  [
    `haproxy[7]: ${HAPROXY} a/b 0/0/0/1/1 200 9 - - --VN 1/1/0/0/+1 0/0 {} {x|y} "GET https://shop.example/cart?cut`,
    { ...CART, pid: 7, retries: 1, response_headers: "x|y" },
  ],
  [`${ENVOY} "-" "-" ${ENVOY_END} - - 10.1.0.7:80 10.0.0.9:1 - -`, { ...CART, bytes: 19, duration_ms: 7 }],
  [`${ENVOY} no_healthy_upstream - "-" ${ENVOY_END}`, { ...CART, response_code_details: "no_healthy_upstream" }],
  [
    `1772359200.317 120041 ${ip} TCP_TUNNEL/200 9 CONNECT shop.example:443 - HIER_DIRECT/2001:db8::1 -`,
    { domain: "shop.example", upstream: "2001:db8::1" },
  ],
  [`1772359200.317 0 ${ip} TCP_DENIED/403 9 GET http://shop.example - HIER_NONE/- text/html`, { path: "/" }],
  [
    `{address space usage: 9 bytes/0MB} {rss usage: 9 bytes/0MB} [pid: 3|app: -1|req: -1/2] ${ip} () {3 vars in 6 bytes} [Sun Mar  1 10:00:00 2026] GET /cart => generated 9 bytes in 1500 micros via sendfile() (HTTP/1.0 200) 3 headers`,
    { ...CART, status: 200, duration_ms: 1.5, user: undefined },
  ],
  [`INFO:     ${ip}:50186 - "GET /cart HTTP/1.1" 404 Not Found`, { ...CART, status: 404, level: "info" }],
  ['INFO:     ::1:50186 - "GET /cart HTTP/1.1" 200 OK', { ip: "::1" }],
  [
    `2026-03-01 10:00:00.317 31 INFO shop.wsgi [-] ${ip} "GET /cart HTTP/1.1" status: 500 len: 9 time: 0.25`,
    { ...CART, status: 500, duration_ms: 250, logger: "shop.wsgi" },
  ],
  [
    'http 2026-03-01T10:00:00.1Z app/a/0 2001:db8::9:2817 - -1 -1 -1 460 - 0 0 "- http://a.example:80- " "a "b"c" - -',
    { ip: "2001:db8::9", status: 460, duration_ms: undefined, agent: 'a "b"c' },
  ],
  [
    `2026-03-01T10:00:00.1Z a ${ip}:1 10.0.0.5:80 0.001 0.001 0.001 - - 8 9 "- - - " "-" - -`,
    { format: "elb", ip, bytes: 9, method: undefined },
  ],
  ["2 111122223333 eni-0a - - - - - - - 1772359202 1772359262 - NODATA", { "log-status": "NODATA" }],
  [`2026-03-01 10:00:00 W3SVC1 10.0.0.5 GET /cart - 80 - ${ip} curl/8 404 0 2`, { ...CART, status: 404 }],
  [
    '{"eventTime":"2026-03-01T10:00:00Z","eventName":"A","userIdentity":{"sessionContext":{"sessionIssuer":{"userName":"ops"}}}}',
    { user: "ops" },
  ],
  [
    '{"timeUnixNano":"1","severityNumber":"SEVERITY_NUMBER_WARN2","body":{"kvlistValue":{"values":[{"key":"a","value":{"kvlistValue":{"values":[{"key":"b","value":{"boolValue":false}}]}}}]}},"attributes":[null,{"key":"n","value":{"arrayValue":{"values":[{"intValue":"1"}]}}}]}',
    { "a.b": false, n: [1], level: "warn" },
  ],
])("the fields of %s", check);

test.each([
  "2026/03/01 10:00:00 [INFO] agent: started",
  "Server started on port 80",
  "2026-03-01 10:00:00 worker GET /a took 12 ms",
  "2 apples eni-0a",
  '{"reqId":"r1","level":30,"msg":"incoming request"}',
])("no row claims %s", (line) => expect(["text", "general", "json"]).toContain(formatOf(line)));
