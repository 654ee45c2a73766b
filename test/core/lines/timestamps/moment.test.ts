import { expect, test } from "vitest";
import { parseMoment } from "../../../../core/lines/timestamps/moment.ts";

const NOW_MS = Date.parse("2026-03-05T23:30:00Z");

test.each([
  ["@1772323200", "UTC", "2026-03-01T00:00"],
  ["2026/03/01", "UTC", "2026-03-01T00:00"],
  ["yesterday 14:00", "UTC", "2026-03-04T14:00"],
  ["tomorrow", "UTC", "2026-03-06T00:00"],
  ["11:12", "UTC", "2026-03-05T11:12"],
  ["-2h", "UTC", "2026-03-05T21:30"],
  ["1h30m", "UTC", "2026-03-05T22:00"],
  ["1 hour 5 min ago", "UTC", "2026-03-05T22:25"],
  ["+10min", "UTC", "2026-03-05T23:40"],
  ["Sun 2026-03-01 09:00 Asia/Tokyo", "UTC", "2026-03-01T00:00"],
  ["today", "Europe/Berlin", "2026-03-05T23:00"],
  ["2026-07-01 12:00", "Europe/Berlin", "2026-07-01T10:00"],
  ["2026-07-01T12:00Z", "Europe/Berlin", "2026-07-01T12:00"],
  ["Mar  1 12:00:00", "Europe/Berlin", "2026-03-01T11:00"],
  ["25:00", "UTC", undefined],
  ["2026-02-30", "Europe/Berlin", undefined],
  ["5", "UTC", undefined],
  ["", "UTC", undefined],
])("%s in %s is %s", (text, zone, expected) => {
  expect(parseMoment(text, NOW_MS, zone)).toBe(expected && Date.parse(`${expected}Z`));
});
