import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseMoment } from "../../../../core/lines/timestamps/moment.ts";
import { layoutOfTimeFormat } from "../../../../core/lines/timestamps/time-format.ts";
import { readerFor, timesOf } from "./dated-lines.ts";

const NOON = "2026-03-01T12:00:05.000Z";
const PRECISE = "2026-03-01T12:00:05.123Z";
const SAMPLES = [
  ["2026-03-01T12:00:05Z up", NOON],
  ["2026-03-01t12:00:05.123456789z stdout F up", PRECISE],
  ["2026-03-01T17:30:05.123456+05:30 web1 sshd[1]: up", PRECISE],
  ["2026-03-01 07:00:05 -0500 up", NOON],
  ["2026-03-01T15:00:05+03 up", NOON],
  ["2026-03-01 13:00:05 -12 degrees", NOON],
  ["2026-03-01 13:00:05 - up", NOON],
  ["\xef\xbb\xbf2026-03-01 13:00:05\r", NOON],
  ["\0\0\0\x002026-03-01 13:00:05 up", NOON],
  ["20260301T120005Z up", NOON],
  ["[2026-03-01 13:00:05,123] INFO up", PRECISE],
  ["INFO  [main] 2026-03-01 13:00:05,123 up", PRECISE],
  ["[ERROR] 2026-03-01 13:00:05.123 down", PRECISE],
  ["I, [2026-03-01T13:00:05.123456 #7]  INFO -- : up", PRECISE],
  ["01 Mar 2026 13:00:05,123 INFO up", PRECISE],
  ["01-Mar-2026 13:00:05.123 INFO [main] up", PRECISE],
  ["[01-Mar-2026 12:00:05 UTC] PHP Warning", NOON],
  ["Mar 01, 2026 1:00:05 PM org.example.Main run", NOON],
  ["2026/03/01 13:00:05 [error] 7#7: *1 open() failed", NOON],
  ["[Sun Mar 01 13:00:05.123456 2026] [core:error] [pid 1] down", PRECISE],
  ["[Wed Mar  1 13:00:05 2026] [error] the weekday is wrong", NOON],
  ['10.0.0.1 - bob [01/Mar/2026:04:00:05 -0800] "GET /?d=[02/Mar/2020:00:00:00 +0000] HTTP/1.1" 200 1', NOON],
  ['example.com:443 ::1 - - [01/Mar/2026:12:00:05 +0000] "GET / HTTP/1.1" 200 1', NOON],
  ["Mar  1 13:00:05 web1 cron[1]: due 2020-01-01T00:00:00Z", NOON],
  ['<34>Mar 01 13:00:05 web1 nginx: 10.0.0.1 - - [02/Mar/2020:00:00:00 +0000] "GET /"', NOON],
  ["Mar  1 13:00:05 am-1 cron[1]: up", NOON],
  ["Mar  1 11:00:05 PM cron[1]: on a host named PM", "2026-03-01T10:00:05.000Z"],
  ["<165>1 2026-03-01T05:00:05.123-07:00 web1 app - ID47 - up", PRECISE],
  ["2026-03-01 12:00:05.123 UTC [7] LOG:  up", PRECISE],
  ["2026-03-01 07:00:05.123 EST [7] LOG:  up", PRECISE],
  ["2026-03-01 15:00:05.123 +03 [7] LOG:  up", PRECISE],
  ["2026-03-01T12:00:05.123456Z 0 [Warning] InnoDB", PRECISE],
  ["2026-03-01  9:00:05 0 [Note] up", "2026-03-01T08:00:05.000Z"],
  ["260301 13:00:05 [Note] up", NOON],
  ["7:M 01 Mar 2026 13:00:05.123 * Ready", PRECISE],
  ["7:M 01 Mar 13:00:05.123 * Ready", PRECISE],
  ["type=SYSCALL msg=audit(1772366405.123:24287): arch=c000003e", PRECISE],
  ["I0301 13:00:05.123456       1 main.go:1] up", PRECISE],
  ["E20260301 13:00:05.123456 1 main.cc:1] down", PRECISE],
  ["1772366405.123     12 10.0.0.1 TCP_MISS/200", PRECISE],
  [
    '{"log":"{\\"time\\":\\"2020-01-01T00:00:00Z\\"}\\n","stream":"stdout","time":"2026-03-01T12:00:05.123456789Z"}',
    PRECISE,
  ],
  ['{ "TIMESTAMP" : "1500000000", "__REALTIME_TIMESTAMP" : "1772366405123456", "MESSAGE" : "up" }', PRECISE],
  ['{"user":{"time":"2020-01-01T00:00:00Z"},"date":"2020-01-01 00:00:00","@timestamp":"2026-03-01T12:00:05Z"}', NOON],
  ['{"time":0.25,"ts":1772366405.123}', PRECISE],
  ['{"ts":1.772366405123e+09}', PRECISE],
  ['{"level":30,"time":1772366405123}', PRECISE],
  ['{"timestamp": "1772366405123456789"}', PRECISE],
  ['{"t":{"$date":"2026-03-01T12:00:05.123+00:00"},"s":"I"}', PRECISE],
  ['{"time_local":"01/Mar/2026:12:00:05 +0000"}', NOON],
  ['level=info msg="at time=2020-01-01T00:00:00Z" time="2026-03-01 13:00:05"', NOON],
  ["ts=1772366405 msg=up", NOON],
];

describe("without a setting", () => {
  test.each(SAMPLES)("%j", (line, time) => expect(timesOf([line, line, line])).toEqual([time, time, time]));

  test.each([
    "01/03/2026 13:00:05 could be January or March",
    "the job ran at 2026-03-01T12:00:05Z",
    "last seen [01/Mar/2026:12:00:05 +0000] in the access log",
    "retry with time=2026-03-01T12:00:05Z",
    "2026-02-30 13:00:05 no such day",
    "2026-03-01 25:00:05 no such hour",
    "Foo  1 13:00:05 no such month",
    "order 1772366405 was paid",
    '{"id":1772366405,"time":12}',
  ])("%j has no stamp", (line) => expect(timesOf([line])).toEqual([null]));

  test("a year comes from the last write, across New Year and in leap years", () => {
    const lines = ["Dec 31 23:59:59 a", "Jan  1 00:00:01 b", "Feb 29 12:00:00 c"];
    expect(timesOf(lines, { lastWrite: "2025-12-31T23:00:01.000Z" })).toEqual([
      "2025-12-31T22:59:59.000Z",
      "2025-12-31T23:00:01.000Z",
      "2024-02-29T11:00:00.000Z",
    ]);
  });

  test("the host's zone applies on both sides of a change of the clocks", () => {
    const lines = ["03-29 01:59:59", "03-29 03:00:00", "10-25 02:30:00", "10-25 03:00:00"].map(
      (time) => `2026-${time} x`,
    );
    expect(timesOf(lines).map((time) => time.slice(5, 19))).toEqual([
      "03-29T00:59:59",
      "03-29T01:00:00",
      "10-25T00:30:00",
      "10-25T02:00:00",
    ]);
  });

  test("stamps quoted below an entry do not take over, and nor does a banner", () => {
    const dump = Array(5).fill("2020-01-01 00:00:00 row");
    expect(timesOf(["Mar  1 13:00:05 a", ...dump, "Mar  1 13:00:05 b"])).toEqual([NOON, ...dump.map(() => null), NOON]);
    expect(timesOf([dump[0], "Mar  1 13:00:05 a", "Mar  1 13:00:05 b"])).toEqual([null, NOON, NOON]);
  });
});

test.each([
  ["%d/%m/%Y %H:%M:%S", "01/03/2026 13:00:05 up", NOON],
  ["%m/%d/%y %I:%M:%S.%f %p", "[3/1/26 1:00:05.123 PM] up", PRECISE],
  ["%d.%m.%Y %T %z", "web1 | 01.03.2026 14:00:05 +0200 | up", NOON],
  ["%e %B %Y, %T %Z", "1 March 2026, 13:00:05 MEZ up", NOON],
  ["%Y年%m月%d日 %T", Buffer.from("2026年03月01日 13:00:05").toString("latin1"), NOON],
  ["at=%s", "id 7 at=1772366405123", PRECISE],
  ["%d/%m/%Y %T", "2026-03-01T12:00:05Z the setting fits no line", NOON],
])("time_format %j reads %j", (timeFormat, line, time) => expect(timesOf([line], { timeFormat })).toEqual([time]));

test.each(["dd/MM/yyyy", "%H:%M:%S", "%d/%m/%Q", "%d %m %d", "%d/%m %"])("time_format %j is refused", (format) => {
  expect(layoutOfTimeFormat(format)).toBeUndefined();
});

describe("fuzzing", () => {
  const edit = fc.tuple(fc.nat(90), fc.nat(2), fc.stringMatching(/^[0-9:. \-+"{}\\TZ]{0,2}$/));
  const mutate = (line, [at, cut, text]) => line.slice(0, at) + text + line.slice(at + cut);

  test("a line has one time, whatever was read before it", () => {
    const property = fc.property(
      fc.constantFrom(...SAMPLES),
      fc.array(edit, { minLength: 10, maxLength: 20 }),
      ([line], edits) => {
        const open = () => readerFor([line], { timeZone: "UTC" });
        const used = open();
        for (const changed of edits.map((one) => mutate(line, one))) {
          for (const _ of [1, 2, 3]) used(line);
          const ms = used(changed);
          expect(ms).toBe(open()(changed));
          expect(Number.isNaN(ms) || (Number.isInteger(ms) && ms >= 0)).toBe(true);
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  test("any time_format and zone from a manifest is safe", () => {
    const format = fc
      .array(fc.constantFrom(..."YymdbaHMSfpzZsTF%Q".split("").map((letter) => `%${letter}`), ..."([\\*?$ é%"))
      .map((parts) => `%d${parts.join("")}%m`);
    const property = fc.property(format, fc.string(), fc.string({ unit: "binary" }), (timeFormat, timeZone, line) => {
      expect(timesOf(["2026-03-01T12:00:05Z", line], { timeFormat, timeZone })).toHaveLength(2);
    });
    fc.assert(property, { seed: 2, numRuns: 300 });
  });

  test.each(["a ", "{", '{"a":"\\', "a=b ", "1", "[", "\0", '{"time":'])("a megabyte of %j ends", (unit) => {
    expect(timesOf([unit.repeat(1e6 / unit.length)], { timeFormat: "%a %b %d" })).toEqual([null]);
  });
});

test.each([
  ["2026-03-01", "2026-03-01T00:00:00.000Z"],
  ["2026-03", "2026-03-01T00:00:00.000Z"],
  [" 2026-03-01 14:30 ", "2026-03-01T14:30:00.000Z"],
  ["2026-03-01T14:30:05.5+01:00", "2026-03-01T13:30:05.500Z"],
  ["2h", "2026-03-05T04:00:00.000Z"],
  ["7 days ago", "2026-02-26T06:00:00.000Z"],
  ["Yesterday", "2026-03-04T00:00:00.000Z"],
  ...["2026-02-30", "01/03/2026", "2026-03-01T25:00", "7", "3M", ""].map((text) => [text, null]),
])("--since %j is %j", (text, time) => {
  expect(new Date(parseMoment(text, Date.parse("2026-03-05T06:00:00Z")) ?? Number.NaN).toJSON()).toBe(time);
});
