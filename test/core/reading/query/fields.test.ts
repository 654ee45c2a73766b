import fc from "fast-check";
import { expect, test } from "vitest";
import { fieldsOf } from "../../../../core/lines/formats/fields-of.ts";
import { csvRow } from "../../../../core/reading/query/csv.ts";

const ACCESS = '10.0.0.1 - bob [01/Mar/2026:10:00:00 +0000] "GET /a?b=1 HTTP/1.1" 200 12 "-" "curl \\"8\\""';
const SAMPLES = [
  [
    ACCESS,
    {
      ip: "10.0.0.1",
      user: "bob",
      method: "GET",
      path: "/a?b=1",
      route: "/a",
      status: 200,
      bytes: 12,
      referrer: "-",
      agent: 'curl "8"',
      b: undefined,
    },
  ],
  [`shop.example:443 ${ACCESS} rt=0.25`, { vhost: "shop.example:443", ip: "10.0.0.1", rt: 0.25 }],
  [
    '::1 - - [01/Mar/2026:10:00:00 +0000] "\\x16\\x03" 400 -',
    { ip: "::1", status: 400, path: undefined, agent: undefined },
  ],
  [
    'level=warn msg="a \\"b\\" c=1" zip=01234 empty= n=-3',
    { level: "warn", msg: 'a "b" c=1', c: undefined, zip: "01234", empty: "", n: -3 },
  ],
  ["\x1b[36muser\x1b[0m=bob (uid=0) a=1, b=2", { user: "bob", uid: 0, a: 1 }],
  [
    "Mar  1 10:00:00 gw sshd[7]: Failed for user=root",
    { hostname: "gw", program: "sshd", pid: 7, message: "Failed for user=root", user: "root" },
  ],
  [
    "2026-03-01T10:00:00.1+01:00 gw kernel: oops",
    { hostname: "gw", program: "kernel", pid: undefined, message: "oops" },
  ],
  [
    '<165>1 2026-03-01T10:00:00Z gw app - ID4 [x@1 k="v"] {"n":1}',
    { hostname: "gw", program: "app", pid: undefined, k: "v", n: 1 },
  ],
  ['2026-03-01T10:00:00Z ERROR pay: failed {"order":{"id":7}}', { hostname: undefined, "order.id": 7 }],
  [`Mar  1 10:00:00 gw nginx: ${ACCESS}`, { program: "nginx", status: 200 }],
  [JSON.stringify({ log: `${ACCESS}\n`, stream: "stdout", time: "t" }), { status: 200, stream: "stdout", log: ACCESS }],
  [JSON.stringify({ log: '{"time":"inner","a":{"b":1}}\n', stream: "stderr", time: "t" }), { time: "inner", "a.b": 1 }],
  ["2026-03-01T10:00:00.1Z stderr F plain text", { stream: "stderr", message: "plain text" }],
  ['{"a":1,"x":{"b":2},"a":3,"c.d":{"e":true},"m":"\\"b\\":5"}', { a: 3, b: undefined, x: { b: 2 }, "c.d.e": true }],
  ['\ufeff{ "a" : "1" } ', { a: "1" }],
  ['{"a":1,"b":"cut', { a: undefined }],
];

test.each(SAMPLES)("the fields of %s", (line, expected) => {
  // Each field is read from a fresh line, so that no shortcut is hidden by an earlier parse.
  expect(Object.fromEntries(Object.keys(expected).map((name) => [name, fieldsOf(line).get(name)]))).toEqual(expected);
});

test("JSON fields equal what JSON.parse gives, also inside Docker's and CRI's wrappers", () => {
  const value = fc.oneof(
    fc.string({ unit: fc.constantFrom(...'ab",:{}\\é\n') }),
    fc.integer(),
    fc.double({ min: -9, max: 9, noNaN: true }).map((n) => n + 0),
    fc.boolean(),
    fc.record({ a: fc.nat() }, { noNullPrototype: true }),
  );
  const property = fc.property(fc.dictionary(fc.constantFrom("a", "b", "ab", 'x"a'), value), (object) => {
    const line = JSON.stringify(object);
    for (const text of [
      line,
      JSON.stringify({ log: `${line}\n`, stream: "stdout" }),
      `2026-03-01T10:00:00Z stdout F ${line}`,
    ]) {
      for (const name of ["a", "b", "ab"]) expect(fieldsOf(text).get(name)).toEqual(JSON.parse(line)[name]);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("a damaged line never throws, and has a value for each name that it lists", () => {
  const damage = fc.tuple(
    fc.constantFrom(...SAMPLES.map(([line]) => line)),
    fc.nat(100),
    fc.nat(5),
    fc.string({ unit: fc.constantFrom(...'"\\{}[]= :\0é1'), maxLength: 3 }),
  );
  const property = fc.property(damage, ([line, at, cut, added]) => {
    const fields = fieldsOf(line.slice(0, at) + added + line.slice(at + cut));
    expect(fields.names().filter((name) => fields.get(name) === undefined)).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test("CSV cells are quoted where needed, and none becomes a formula", () => {
  expect(csvRow(["=1+1", "@a", "-2+3", "\tx", -5, "-", 'a,"b"', "a;=1", undefined, { a: 1 }])).toBe(
    `'=1+1,'@a,'-2+3,"'\tx",-5,-,"a,""b""","a;=1",,"{""a"":1}"\n`,
  );
});
