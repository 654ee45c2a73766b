import fc from "fast-check";
import { expect, test } from "vitest";
import { LogLine } from "../../../../core/reading/query/fields/log-line.ts";
import { QueryError } from "../../../../core/reading/query/language/cursor.ts";
import { likelyMistakeIn } from "../../../../core/reading/query/language/likely-mistakes.ts";
import { parseQuery } from "../../../../core/reading/query/language/parse.ts";
import { matchRanges } from "../../../../core/reading/query/match/match-ranges.ts";
import { conditionMatcher, FieldReaders } from "../../../../core/reading/query/match/matcher.ts";
import { latin1 } from "../../../support/search.ts";

const SOURCE = { key: "k", host: "web1", stream: "app" };
const matches = (filter, line) =>
  conditionMatcher(parseQuery(filter).filter, new FieldReaders(), { nowMs: 0 })(
    new LogLine(SOURCE, latin1(line), 0, 5000),
  );

test.each([
  ["12:30", "at 12:30 sharp", "at 12:300"],
  ["2001:db8::1", "from 2001:DB8::1 port", "from 2001:db8::12"],
  ["fe80::1", "via fe80::1", "fe80=1"],
  ["https://a.example/x", "GET https://a.example/x?y", "https=1"],
  ["/api/v2/users", "GET /api/v2/users/7", "GET /api/v2/users2"],
  ["status=", "status=500", "xstatus=500"],
  ["alice", String.raw`to \u003calice`, "malice"],
  ["ОШИБКА", "тут ошибка", "тут ошибок"],
  ["main()", "in main() now", "in main now"],
  ["--force", "rm --force", "rm force"],
  ["*timeout*", "SocketTimeoutException", "time out"],
  ['"a: b"', "x A: B", "a:b"],
  ["/time ?out/", "TimeOut", "timed out"],
  ["/Time/c", "Time", "time"],
  ["a b OR c", "c", "a"],
  ["a AND NOT b", "a", "a b"],
  ["path:/api/", "path=/api/", "path=/api/x"],
  ["path:/a/c", "path=/a/c", "path=/a/cd"],
  ["-path:/a/* x:/", "path=/b x=/", "path=/a/b x=/"],
  ["msg:/time/", 'msg="a timeout"', "msg=no time"],
  ["path:~^/a.*z$", "path=/abz", "path=/abzy"],
  ["status:(500 OR 502)", "status=502", "status=501 n=502"],
  ["status:!=200", "status=500", "status=200"],
  ["status>=500", '{"status":"1000"}', '{"status":"60"}'],
  ["n:>-1.5", "n=-1", "n=many"],
  ["n:5", '{"n":"5.0"}', '{"n":55}'],
  ["id:12345678901234567891", '{"id":12345678901234567891}', '{"id":12345678901234567892}'],
  ["took:>1s", "took=1.5s", "took=250ms"],
  ["took:>0.2ms", "took=0.3ms", "took=150µs"],
  ["took:>1m", "took=1m0.5s", "took=900ns"],
  ["took:>500", "took=750ms", "took=0.4s"],
  ["took:>1s", "took=1001", "took=2MB"],
  ["took:>=1h30m", 'took="2 days"', "took=89m"],
  ["wait_s:>=1005ms", "wait_s=1.005", "wait_s=1.004"],
  ["wait_s:>5", "wait_s=6s", "wait_s=2s"],
  ["elapsedNanos:<1ms", "elapsedNanos=999999", "elapsedNanos=1000000"],
  ["latency_min:>1s", "latency_min=1001", "latency_min=2"],
  ["size:>1000", "size=2kB", "size=1kB"],
  ["size:>5m", "size=6MB", "size=5MB"],
  ["bytes:>5m", "bytes=6000000", "bytes=400000"],
  ["heap.mb:>1GB", "heap.mb=1001", "heap.mb=999"],
  ["id:>9999999999999999999", "id=10000000000000000000", "id=9999999999999999998"],
  ['v:"1.10"', "v=1.10", "v=1.1"],
  ['status:"500"', '{"status":500}', '{"status":"500.0"}'],
  ['ip:"10.0.0.0/24"', "ip=10.0.0.0/24", "ip=10.0.0.1"],
  ["user:==Bob", "user=Bob", "user=bob"],
  ["tags:==a", '{"tags":"a"}', '{"tags":["a"]}'],
  [String.raw`dir:"C:\new"`, String.raw`dir=C:\new`, "dir=C:new"],
  [String.raw`v:"a\x07"`, '{"v":"a\\u0007"}', "v=ax07"],
  [`v:"'=1+1"`, "v==1+1", "v=1+1"],
  ["tags:prod", '{"tags":["a","prod"]}', '{"tags":["production"]}'],
  ["a.b[1]:2", '{"a":{"b":[1,2]}}', '{"a":{"b":[2,1]}}'],
  ['"my key":1', '{"my key":1}', '{"my key":2}'],
  ["a:*", '{"a":false}', '{"a":null}'],
  ["constructor:* OR a.length:* OR b:1", '{"b":1}', '{"a":[1]}'],
  ["ip:10.1.0.0/16", "ip=::ffff:10.1.9.9", "ip=10.10.0.1"],
  ["ip:2001:db8::/32", "ip=[2001:DB8:0:1::5]:443", "ip=2001:db9::1"],
  ["_level:>=warn", "level=fatal", "level=info"],
  ["_time:>=1970-01-01T00:00:05Z a", "a", "b"],
])("%s matches %s, and not %s", (filter, matching, other) => {
  expect([matches(filter, matching), matches(filter, other)]).toEqual([true, false]);
});

test.each([
  ["a | stast count()", "stast", "Did you mean stats?"],
  ["* | stats cuont()", "cuont", "Did you mean count?"],
  ["* | stats count() as total | sort -totl", "totl", "Did you mean total?"],
  ["* | stats sum() by a", "sum()", "sum(FIELD)"],
  ["* | stats count() by bin(5)", "bin(5)", "bin(5m)"],
  ["(a OR b", "(", "closing )"],
  ['a "b c', '"b', 'closing "'],
  ["status: 500", "status:", "no space"],
  ["a OR", "", "need one"],
  ["/a(/", "/a(/", "backslash"],
  ["ip:10.0.0.0/33", "10.0.0.0/33", "/16"],
  ["* | limit ten", "ten", "limit 10"],
  ["* | extract /a/", "/a/", "(?<ms>"],
  ['* | format "a $(upercase b)"', "$", "Did you mean uppercase?"],
  ["* | stats count() if a:5", "if ", "if (status"],
  ["* | stats count() if (a >= 5)", "a >= 5", "status:>=500"],
  ["* | stats first()", "first()", "first(FIELD)"],
  ["* | math a + as b", "as", "bad / n"],
  ["* | math (a + b as c", "(", "closing )"],
  ["* | math rond(a)", "rond", "Did you mean round?"],
  ["* | math abs(a, b)", "abs(a, b)", "abs(x)"],
  ["* | math 5x", "5x", "250ms"],
  ["* | math a ^ 2", "^", "+ - * /"],
  ["* | stats count() as total | math totl / 2", "totl", "Did you mean total?"],
  ["* | stats count() by a | fill", "fill", "bin(5m)"],
  ["* | stats count() by bin(1h) | limit 3 | fill", "fill", "after fill"],
  ["* | where a >= 5", "a >= 5", "status:>=500"],
])("the mistake in %s is at %s", (text, place, advice) => {
  expect(() => parseQuery(text)).toThrow(
    expect.toSatisfy((error) => text.slice(error.start, error.end) === place && error.advice.includes(advice)),
  );
});

test.each([
  ["top user | limit 1", "* | top user"],
  ['a -msg="x | y"', 'msg:"x | y"'],
  ["user != bob", "-user:bob"],
  ["a>=1 http.status >= 500", "http.status:>=500"],
  ["a or b", "OR"],
  ["(status:5xx)", "status:5*"],
  ["* | stats count() if (status=500) as bad, count() as n", "status:500"],
  ["* | stats count() by status | where status=500|limit 1", "status:500"],
  ["status:[500 TO 599]", "status:>=500 status:<=599"],
  ["ms:{10 TO *]", "ms:>10"],
  ["status:500,503", "status:(500 OR 503)"],
  ["status:=>500", "status:>=500"],
  ['* | stats count() if (a:1) as n by b,c | where limit:1 | format "x=1" | top 5 limit=3', undefined],
  ["ms:10..20", "ms:>=10 ms:<=20"],
  ['"a or b" /x=1/ status>=500 path:/a?b=c | top 5 limit=3', undefined],
])("when %s matches nothing, the hint is %s", (text, fix) => {
  expect(likelyMistakeIn(text)?.advice).toBe(fix && `Did you mean ${fix}?`);
});

test("a query past a limit is refused", () => {
  for (const text of [
    "a ".repeat(5000),
    `${"(".repeat(4000)}a`,
    `${"NOT ".repeat(100)}a`,
    `* | math ${"-(".repeat(2000)}a`,
    `* | math ${"a+".repeat(2000)}a`,
    `a${" | limit 1".repeat(40)}`,
  ]) {
    expect(() => parseQuery(text)).toThrow(/the limit of/);
  }
});

test.each([
  [
    "* | stats count(), p99.9(ms), distinct(ip) by bin(1h), a.b",
    ["_time", "a.b", "count", "p99.9(ms)", "distinct(ip)"],
  ],
  ["* | stats count(*) avg(ms) as mean by (a b) | sort by (count()) desc", ["a", "b", "count", "mean"]],
  ["* | stats p95(ms) by a | sort -p95, a asc | head 3", ["a", "p95(ms)"]],
  ["* | stats count() if (path:/a) as a, count() if (path:/) as b", ["a", "b"]],
  ["/health | stats count() as n | math n / 2 as half", ["n", "half"]],
  ["path:/a?b=1|stats count() as n|math n / 2 as half", ["n", "half"]],
  ["stats count()", ["count"]],
  ["| top 5 by ip", ["ip", "count"]],
  ["*|top ip 5|fields ip as client", ["client"]],
])("%s has the columns %j", (text, columns) => {
  expect(parseQuery(text).columns).toEqual(columns);
});

test("match ranges mark words, patterns and values, but not what is excluded", () => {
  const { filter } = parseQuery("ÉCHEC /\\d+/ user:bob -x");
  expect(matchRanges(filter, "échec 42 x user=Bob")).toEqual([
    [0, 5],
    [6, 8],
    [16, 19],
  ]);
});

test("any text parses, or is refused with a place inside it", () => {
  const words =
    "stats count math fill if round + p95 by as top sort limit fields extract format where patterns bin(5m) OR AND NOT a b: 5 é (?<x>.) 10.0.0.0/8";
  const piece = fc.constantFrom(
    ...words.split(" ").map((word) => `${word} `),
    ..."()|\"'`/\\*-!:<>=~,[]$ {}",
    " | ",
    " | ",
  );
  let parsed = 0;
  const property = fc.property(
    fc.oneof(fc.string({ unit: piece, maxLength: 14 }), fc.string({ unit: "binary" })),
    (text) => {
      try {
        expect(matches(text, "a b=5")).toBeTypeOf("boolean");
        parsed++;
      } catch (error) {
        if (!(error instanceof QueryError)) throw error;
        expect(error.start >= 0 && error.start <= text.length && error.end > error.start).toBe(true);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 4000 });
  expect(parsed).toBeGreaterThan(1000);
});
