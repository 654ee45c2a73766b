import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseStamp } from "../../../../core/lines/timestamps/parse-stamp.ts";
import { learn, timesOf } from "./dated-lines.ts";

const iso = (ms) => new Date(ms).toISOString();
const two = (number) => String(number).padStart(2, "0");
const bytes = (text) => Buffer.from(text).toString("latin1");
const repeat = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const UTC = { timeZone: "UTC", lastWrite: "2026-03-15T12:00:00.000Z" };

describe("invented layouts", () => {
  const named = (locale, month) => new Intl.DateTimeFormat(locale, { month, timeZone: "UTC" }).format;
  const MONTHS = [
    (date) => two(date.getUTCMonth() + 1),
    (date) => date.getUTCMonth() + 1,
    ...["en", "de", "fr", "es"].map((locale) => named(locale, "long")),
    (date) => named("en", "short")(date).toUpperCase(),
  ];
  const CLOCKS = [
    (h, m, s) => `${two(h)}:${two(m)}:${two(s)}`,
    (h, m, s) => `${h}:${two(m)}:${two(s)},000`,
    (h, m, s) => `${h % 12 || 12}:${two(m)}:${two(s)} ${h < 12 ? "am" : "PM"}`,
    (h, m, s) => `${two(h)}${two(m)}${two(s)}`,
    (h, m, s) => `${two(h)}.${two(m)}.${two(s)}`,
  ];
  const PREFIXES = [
    () => "",
    (at) => `${["INFO", "WARNING", "E"][at % 3]} `,
    (at) => `\x1b[3${at % 8}m`,
    (at) => `worker-${at * 7}|`,
    (at) => `${at},"Smith, J",`,
    (at) => `10.0.0.${at}\tGET\t`,
    (at) => `[${["main", "pool 1", "Signal handler thread"][at % 3]}] [`,
    (at) => `{"n":${at},"when":"`,
    (at) => `<${at}> host${at % 4} when=`,
  ];
  const layout = fc
    .record({
      order: fc.constantFrom("ymd", "dmy", "mdy"),
      separator: fc.constantFrom("-", "/", ".", " ", "_"),
      month: fc.constantFrom(...MONTHS),
      yearDigits: fc.constantFrom(4, 4, 2),
      gap: fc.constantFrom(" ", "T", "_", ", ", " @ ", " at ", "|"),
      clock: fc.constantFrom(...CLOCKS),
      isClockFirst: fc.constantFrom(false, false, false, true),
      prefix: fc.constantFrom(...PREFIXES),
    })
    // These would be rows of short numbers that no person could read as a time either.
    .filter(({ yearDigits, separator, clock }) => yearDigits === 4 || (separator !== " " && clock !== CLOCKS[4]))
    .filter(({ isClockFirst, clock }) => !isClockFirst || CLOCKS.indexOf(clock) < 3);

  function stampOf({ order, separator, month, yearDigits, gap, clock, isClockFirst }, ms) {
    const date = new Date(ms);
    const fields = { y: String(date.getUTCFullYear()).slice(-yearDigits), m: month(date), d: two(date.getUTCDate()) };
    const day = [...order].map((field) => fields[field]).join(separator);
    const time = clock(date.getUTCHours(), date.getUTCMinutes(), date.getUTCSeconds());
    return isClockFirst ? `${time}${gap === "T" ? " " : gap}${day}` : day + gap + time;
  }

  test("are dated, whatever the order, separator, month name, clock and prefix", () => {
    const start = fc.integer({ min: Date.UTC(2015, 0) / 1000, max: Date.UTC(2030, 0) / 1000 });
    const property = fc.property(layout, start, (chosen, seconds) => {
      const times = repeat(24, (at) => (seconds + at * 9973) * 1000);
      const lines = times.map((ms, at) => bytes(`${chosen.prefix(at)}${stampOf(chosen, ms)} job ${at} done`));
      expect(timesOf(lines, { ...UTC, lastWrite: iso(times.at(-1) + 60_000) }), lines[1]).toEqual(times.map(iso));
    });
    fc.assert(property, { seed: 3, numRuns: 150 });
  });
});

test("ids, versions, sizes and addresses are never taken for times", () => {
  const numbers = (count, min, max) => fc.array(fc.integer({ min, max }), { minLength: count, maxLength: count });
  const random = (value) => fc.array(value, { minLength: 40, maxLength: 40 });
  const counter = (min, max) =>
    fc
      .tuple(fc.integer({ min, max }), fc.integer({ min: 1, max: 5000 }))
      .map(([first, step]) => repeat(40, (at) => first + at * step));
  const unlabelled = fc
    .oneof(
      random(fc.integer({ min: 1e9, max: 2e9 })),
      random(fc.integer({ min: 1e12, max: 2e12 })),
      random(numbers(2, 100_000, 999_999).map((parts) => parts.join(" "))),
      random(numbers(2, 1_000_000, 9_999_999).map((parts) => parts.join(""))),
      random(numbers(6, 1, 28).map(([a, b, c, ...rest]) => `${a}.${b}.${two(c)} ${rest.map(two).join(".")}`)),
      random(numbers(5, 10, 23).map(([port, ...parts]) => `${parts.join(".")}:${port}`)),
      random(numbers(6, 10, 23).map((parts) => parts.join(":"))),
      random(fc.uuid()),
      counter(1e9, 1.7e9),
    )
    .chain((values) =>
      fc.constantFrom("", "sent ", "a,b,", "req [").map((prefix) => values.map((value) => `${prefix}${value} ok`)),
    );
  // These counters have the very values that the times of the last days would have.
  const labelled = fc
    .tuple(
      counter(1_772_000_000, 1_773_000_000),
      fc.constantFrom("id=", '{"userId":', "order ", "size: ", "GET /v/", "offset="),
    )
    .map(([values, label]) => values.map((value) => `${label}${value} ok`));
  const property = fc.property(fc.oneof(unlabelled, unlabelled, labelled), (lines) => {
    expect(learn([lines], UTC), lines[0]).toEqual({ openOrders: [] });
  });
  fc.assert(property, { seed: 4, numRuns: 200 });
});

test.each([
  ["081109 203615 148 INFO store: ready", "2008-11-09T20:36:15.000Z"],
  ["17/06/09 20:10:40 INFO executor.Backend: ready", "2017-06-09T20:10:40.000Z"],
  ["- 1117838570 2005.06.03 R02-M1 2005-06-03-15.42.50.675872 ready", "2005-06-03T22:42:50.000Z"],
  ["20171224-1:2:5:780|Step|7|ready", "2017-12-24T01:02:05.780Z"],
  ["[10.30 16:49:06] browser.exe - open", "2025-10-30T16:49:06.000Z"],
  ["03-01 14:05:09.123  1000  1001 E App: failed", "2026-03-01T14:05:09.123Z"],
  ["api.log.1.2017-05-16_13:53:08 2017-05-16 00:00:00.008 7 INFO ready", "2017-05-16T00:00:00.008Z"],
  ["  3737:20260301:140509.123 starting", "2026-03-01T14:05:09.123Z"],
  ["[59:60:0301/140509.123456:ERROR:host.cc(7)] failed", "2026-03-01T14:05:09.123Z"],
  ["CONNECT   Mar 01 14:05:09.123 [1]: connected", "2026-03-01T14:05:09.123Z"],
  ['<![LOG[Copying a file]LOG]!><time="07:05:09.123+420" date="03-13-2026">', "2026-03-13T14:05:09.123Z"],
  [" 3月 01 14:05:09 web1 app[7]: ready", "2026-03-01T14:05:09.000Z"],
  ["2026年03月01日 14時05分09秒 ready", "2026-03-01T14:05:09.000Z"],
  ["Sun Mar  1 02:05:09 PM UTC 2026 done", "2026-03-01T14:05:09.000Z"],
  ["Mar  1 14:05:09 2024 switch1 up", "2024-03-01T14:05:09.000Z"],
  ["[01-Mar-2026 09:05:09 America/New_York] PHP Warning", "2026-03-01T14:05:09.000Z"],
  ["2026-03-01-15.05.09.123456+060 I1E1 LEVEL: Error", "2026-03-01T14:05:09.123Z"],
  ["@4000000069a4479f075bcd15 status: 1/10", "2026-03-01T14:05:09.123Z"],
])("%j is %s", (line, time) => expect(timesOf([bytes(line)], UTC)).toEqual([time]));

describe("the order of day and month", () => {
  const fromOf = (blocks, settings = UTC) => {
    const { dated, openOrders } = learn(
      blocks.map((days) => days.map((day) => `${day} 10:00:00 up`)),
      settings,
    );
    return dated ? iso(dated.firstMs).slice(0, 10) : openOrders.map(({ timeFormat }) => timeFormat.slice(0, 8));
  };
  test("is open when both orders fit", () => expect(fromOf([["01/03/2026"]])).toEqual(["%d/%m/%Y", "%m/%d/%Y"]));
  test("is settled by a later block", () => expect(fromOf([["01/02/2025"], ["13/02/2025"]])).toBe("2025-02-01"));
  test("is settled by consecutive days", () => expect(fromOf([["02/01/2025", "02/02/2025"]])).toBe("2025-02-01"));
  test("puts no line after the last write", () => expect(fromOf([["02/11/2026"]])).toBe("2026-02-11"));
  test("ends the file near its last write", () => {
    expect(fromOf([["01/03/2026"]], { ...UTC, lastWrite: "2026-03-01T23:00:00.000Z" })).toBe("2026-03-01");
  });
});

describe("several formats and quoted dates", () => {
  const entry = (at) => `2026-03-01 10:00:${two(at)} INFO up`;
  const time = (at) => `2026-03-01T10:00:${two(at)}.000Z`;

  test("interleaved formats each date their own lines", () => {
    const formats = [entry, (at) => `[W] 01/03/2026 10:00:${two(at)} slow`, (at) => `{"ts":${Date.parse(time(at))}}`];
    expect(
      timesOf(
        repeat(30, (at) => formats[at % 3](at)),
        UTC,
      ),
    ).toEqual(repeat(30, time));
  });

  test("a format that starts in a later block applies from that block", () => {
    const { dated } = learn([repeat(5, entry), ["Mar  9 10:00:00 vm a: up", "Mar 10 10:00:00 vm a: up"]], UTC);
    expect(dated.recipe.formats.map(({ name, fromOffset }) => [name, fromOffset])).toEqual([
      ["iso8601", 0],
      ["syslog", 1],
    ]);
    expect(iso(dated.blocks.get(1).toMs)).toBe("2026-03-10T10:00:00.000Z");
  });

  test.each([
    "2019-05-05 10:00:00,row of an upload",
    "Caused by: token issued at 2026-03-01 08:00:00",
    "\tat 01/Mar/2026:08:00:00 +0000",
    "Sun May  5 10:00:00 2019 row",
  ])("%j dates nothing", (quoted) => {
    expect(timesOf([entry(0), entry(1), quoted, entry(2)], UTC)).toEqual([time(0), time(1), null, time(2)]);
  });

  test("of two columns of dates, the one that moves forward wins", () => {
    const lines = repeat(60, (at) => `${at},${1970 + ((at * 7) % 40)}-01-01 00:00:00,${entry(at)}`);
    expect(timesOf(lines, UTC)).toEqual(repeat(60, time));
  });

  test("one date in a long file without stamps dates nothing", () => {
    expect(learn([repeat(500, (at) => (at === 300 ? entry(0) : "no stamp"))], UTC).dated).toBeUndefined();
  });

  test.each(["timestamp", "loggedAt"])("in JSON, the key %s wins because most lines have it", (key) => {
    const lines = repeat(10, (at) => `{${at % 5 ? "" : '"time":"2026-03-09T00:00:00Z",'}"${key}":"${time(at)}"}`);
    expect(timesOf(lines, UTC)).toEqual(repeat(10, time));
  });
});

describe("zones", () => {
  test.each([
    ["PST", "UTC", "20:00"],
    ["PST", "Asia/Manila", "04:00"],
    ["PST", "Asia/Shanghai", "20:00"],
    ["IST", "Asia/Kolkata", "06:30"],
    ["IST", "Asia/Jerusalem", "10:00"],
    ["CST", "Asia/Shanghai", "04:00"],
    ["CST", "America/Chicago", "18:00"],
    ["EST", "EST-10", "02:00"],
  ])("noon %s on a host in %s is %s UTC", (name, timeZone, clock) => {
    expect(timesOf([`2026-03-01 12:00:00 ${name} [7] LOG: up`], { timeZone })).toEqual([`2026-03-01T${clock}:00.000Z`]);
  });

  test.each([
    ["CET-1CEST,M3.5.0,M10.5.0/3", "Europe/Berlin"],
    ["AEST-10AEDT,M10.1.0,M4.1.0/3", "Australia/Sydney"],
    ["<-03>3", "America/Sao_Paulo"],
    ["NST3:30NDT", "America/St_Johns"],
  ])("the rule %s agrees with %s all year", (rule, name) => {
    const lines = repeat(1750, (at) => iso(Date.UTC(2025, 0) + at * 5 * 3_600_000).slice(0, 19));
    expect(timesOf(lines, { timeZone: rule })).toEqual(timesOf(lines, { timeZone: name }));
  });

  test("a W3C log is in UTC, unless it says that it is not", () => {
    const lines = ["#Fields: date time c-ip", "2026-03-01 14:05:09 192.0.2.1"];
    expect(timesOf(lines)[1]).toBe("2026-03-01T14:05:09.000Z");
    expect(timesOf(["#Time Format: Local", ...lines])[2]).toBe("2026-03-01T13:05:09.000Z");
  });
});

test.each([
  ["01/Mar/2026:15:05:09 +0100", ["2026-03-01T14:05:09.000Z"]],
  [" Mar  1 14:05:09 web1 sshd[7]: up", ["2026-03-01T14:05:09.000Z"]],
  ["1117838570", ["2005-06-03T22:42:50.000Z"]],
  ["01/03/2026 14:05", ["2026-03-01T14:05:00.000Z", "2026-01-03T14:05:00.000Z"]],
  ["soon", []],
])("the pasted stamp %j is %j", (text, times) => {
  expect(parseStamp(text, Date.parse(UTC.lastWrite)).map(iso)).toEqual(times);
});
