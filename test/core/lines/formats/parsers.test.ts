import fc from "fast-check";
import { expect, test } from "vitest";
import { lineReaderFor } from "../../../../core/lines/formats/line-reader.ts";
import { planRecording } from "../../../../core/storage/catalog/parsers.ts";

const read = (layout, line, names) => {
  const fields = lineReaderFor(layout).fieldsOf(line);
  return Object.fromEntries(names.map((name) => [name, fields.get(name)]));
};
const NGINX = '192.0.2.9 [01/Mar/2026:10:00:00 +0000] "GET /a/7?b=1 HTTP/1.1" 502 0.25';
const OF_NGINX = { ip: "192.0.2.9", path: "/a/7?b=1", route_pattern: "/a/<*>", status: 502, duration_ms: 250 };
const APACHE = '192.0.2.9 Ann Lee [01/Mar/2026:10:00:00 +0000] "GET /a HTTP/1.1" 200 1500 "curl \\"8\\""';
const OF_APACHE = { ip: "192.0.2.9", user: "Ann Lee", status: 200, duration_ms: 1.5, agent: 'curl "8"' };

test.each([
  [
    { nginx: '$remote_addr [$time_local] "$request" $status $request_time' },
    NGINX,
    { ...OF_NGINX, request_time: 0.25 },
  ],
  [
    { nginx: `log_format timed escape=json '$remote_addr [$time_local] '\n  '"$request" $status $request_time';` },
    NGINX,
    OF_NGINX,
  ],
  [{ nginx: `'$remote_addr [$time_local] ' '"$request" $status $request_time'` }, `${NGINX} more`, OF_NGINX],
  [
    { nginx: "$remote_addr:$remote_port $time_local $upstream_addr $upstream_status $host$uri$is_args$args\\t$status" },
    "192.0.2.9:4000 01/Mar/2026:10:00:00 +0000 10.0.0.1:80, 10.0.0.2:80 502, 200 shop.example/a?b=1\t200",
    {
      ip: "192.0.2.9",
      remote_port: 4000,
      upstream: "10.0.0.1:80, 10.0.0.2:80",
      vhost: "shop.example",
      path: "/a",
      status: 200,
    },
  ],
  [{ nginx: "$http_x_forwarded_for $status" }, "2001:db8::1, 10.0.0.1 404", { ip: "2001:db8::1", status: 404 }],
  [{ nginx: "$remote_addr $status" }, "starting up now", { remote_addr: undefined }],
  [
    { nginx: '$remote_addr [$time_local] "$request" $status $request_time' },
    `Mar  1 10:00:00 gw nginx: ${NGINX}`,
    { ...OF_NGINX, hostname: "gw" },
  ],
  [{ apache: '%h %u %t "%r" %>s %D "%{User-Agent}i"' }, APACHE, OF_APACHE],
  [{ apache: 'LogFormat "%h %u %t \\"%r\\" %>s %D \\"%{User-Agent}i\\"" timed' }, APACHE, OF_APACHE],
  [
    { apache: "%{%d %b %Y %T}t %m %U%q %{ms}T 100%%" },
    "01 Mar 2026 10:00:00 GET /a?b 12 100%",
    { path: "/a", duration_ms: 12 },
  ],
  [
    { postgres: "log_line_prefix = '%t [%p]: %q%r <%u/%d> %a '" },
    "2026-03-01 10:00:00 +03 [41]: 192.0.2.9(5000) <ann/shop> psql LOG:  duration: 12.5 ms  statement: select 1",
    { pid: 41, ip: "192.0.2.9", user: "ann", database: "shop", application: "psql", duration_ms: 12.5 },
  ],
  [
    { postgres: "%m|%-7p|%q%u|" },
    "2026-03-01 10:00:00.123 UTC|41     |LOG:  checkpoint starting",
    { pid: 41, user: undefined },
  ],
  [
    { postgres: "%m %u %a" },
    "2026-03-01 10:00:00.123 UTC ann pgAdmin 4 ERROR:  boom",
    { user: "ann", application: "pgAdmin 4", message: "boom" },
  ],
  [
    { extract: "order <order> took <duration_ms>ms" },
    "x order A7 took 12ms n=1",
    { order: "A7", duration_ms: 12, n: 1 },
  ],
  [{ extract: "/ID:(?<id>\\w+)/i" }, "id:ab1", { id: "ab1" }],
  [{ header: "time,Client IP,Status" }, '10:00,"192.0.2.9",503', { ip: "192.0.2.9", Status: 503, status: 503 }],
])("the parser %j", (parser, line, expected) => {
  expect(read({ parsers: [{ stream: ["*"], ...parser }] }, line, Object.keys(expected))).toEqual(expected);
});

test.each([
  [
    "#Fields: date time cs-method cs-uri-stem cs-uri-query c-ip sc-status time-taken",
    "2026-03-01 10:00:00 GET /cart id=1 192.0.2.9 503 41",
    { ip: "192.0.2.9", path: "/cart?id=1", route: "/cart", status: 503, duration_ms: 41, "sc-status": 503 },
  ],
  [
    "#Fields: date x-edge-location cs(User-Agent) time-taken",
    "2026-03-01\tFRA2\ta b\t2.000",
    { agent: "a b", duration_ms: 2000 },
  ],
  ["#fields\tts\tid.orig_h\tduration", "1772359200.1\t192.0.2.9\t0.5", { ip: "192.0.2.9", duration_ms: 500 }],
  ["action srcaddr dstport", "REJECT 192.0.2.9 22", { action: "REJECT", ip: "192.0.2.9", dstport: 22 }],
  ['"id";"note";"n"', '1;"a;""b""";', { id: 1, note: 'a;"b"', n: undefined }],
  ["a,b", "1,2,3", { a: undefined }],
  ["a,b", "a,b", { a: undefined }],
])("the columns of %s", (header, line, expected) => {
  expect(read({ header }, line, Object.keys(expected))).toEqual(expected);
});

test("a layout gives back the values that were written with it", () => {
  const value = fc.string({ unit: fc.constantFrom(...'ab "[]:'), minLength: 1 });
  const layout = { parsers: [{ stream: ["*"], nginx: '"$one" "$two" $status' }] };
  const property = fc.property(value, value, (one, two) => {
    const line = `${JSON.stringify(one)} ${JSON.stringify(two)} 200`;
    expect(read(layout, line, ["one", "two", "status"])).toEqual({ one, two, status: 200 });
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("routine recording by several hosts settles, and leaves each glob to one of them", () => {
  const parser = fc.record({
    stream: fc.constantFrom(["a"], ["b"], ["a", "c"]),
    extract: fc.constantFrom("<x>", "<y>"),
  });
  const property = fc.property(fc.array(fc.array(parser, { maxLength: 3 }), { maxLength: 3 }), (hosts) => {
    const round = (start) =>
      hosts.reduce((record, own, at) => planRecording(record, `h${at}`, own, false).parsers, start);
    const record = round([]);
    expect(round(record)).toEqual(record);
    for (const glob of "abc")
      expect(
        new Set(record.filter((each) => each.parser.stream.includes(glob)).map(({ owner }) => owner)).size,
      ).toBeLessThan(2);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
