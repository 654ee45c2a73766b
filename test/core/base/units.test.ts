import fc from "fast-check";
import { expect, test } from "vitest";
import { formatExactDuration, formatExactSize, parseDuration, parseSize } from "../../../core/base/units.ts";
import { parseMoment } from "../../../core/lines/timestamps/moment.ts";
import { sandbox } from "../../support/sandbox.ts";

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

test.each([
  ["1h30m", 90 * MINUTE],
  [" 1 hour 5 MIN ", 65 * MINUTE],
  ["2hrs", 2 * HOUR],
  ["1m0.5s", 60_500],
  ["1.005s", 1005],
  ["2500µs", 3],
  ["2w1d", 15 * DAY],
  ["3mo", 91.3125 * DAY],
  ["1 month", 30.4375 * DAY],
  ["7y", 2556.75 * DAY],
  ...["", "5", "h", "1M", "1h30", "1h30M", "1.2.3s", "1h,5m", "1e3s", "5 constructor"].map((text) => [text, undefined]),
])("the length of time %j is %s ms, also as an age", (text, ms) => {
  expect([parseDuration(text), parseMoment(text, 0)]).toEqual([ms, ms && -ms]);
});

test.each([
  ["500", 500],
  ["12 bytes", 12],
  ["50MB", 50e6],
  ["1.5 GiB", 1.5 * 2 ** 30],
  ["100k", 102_400],
  ["-1k", undefined],
  ["5ms", undefined],
])("the size %j is %s bytes", (text, bytes) => {
  expect(parseSize(text)).toBe(bytes);
});

test("a setting that a message prints reads back", () => {
  expect([250, 150 * MINUTE, 26 * HOUR, 30 * DAY].map(formatExactDuration)).toEqual(["250ms", "2h30m", "26h", "30d"]);
  expect([0, 50e6, 1.5 * 2 ** 30].map(formatExactSize)).toEqual(["0B", "50MB", "1.5GiB"]);
  const property = fc.property(fc.nat(), fc.constantFrom(1, 1000, 1024, MINUTE), (count, unit) => {
    expect(parseDuration(formatExactDuration(count * unit))).toBe(count * unit);
    expect(parseSize(formatExactSize(count * unit))).toBe(count * unit);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a flag and a setting take a length of time in several parts", async () => {
  const box = sandbox();
  const settings = box.write("units.yaml", "live: 1h30m\nwriters: { wait: 1m 30s }\n");
  const log = box.write("app.log", "2026-03-01T10:00:00Z near\n2026-03-01T13:00:00Z far\n", "2026-03-01T23:00Z");
  await box.ok("import", "--stream", "app", log);
  const { stdout } = await box.ok("cat", "--settings", settings, "--around", "2026-03-01T11:20Z", "--window", "1h30m");
  expect(stdout).toBe("2026-03-01T10:00:00Z near\n");
});
