import fc from "fast-check";
import { expect, test } from "vitest";
import { binAround, parseBinWidth } from "../../../../core/lines/timestamps/bins.ts";
import { formatTime } from "../../../../core/lines/timestamps/format-time.ts";

const short = (ms, zone) => formatTime(ms, zone).replace(":00.000", "");

test.each([
  ["1w", undefined, "2026-03-01T23:00Z", "2026-02-23T00:00Z", "2026-03-02T00:00Z"],
  ["1w", "Europe/Berlin", "2026-03-01T23:00Z", "2026-03-02T00:00+01:00", "2026-03-09T00:00+01:00"],
  ["7d", undefined, "2026-03-01T23:00Z", "2026-02-26T00:00Z", "2026-03-05T00:00Z"],
  ["1mo", undefined, "2024-02-29T23:59Z", "2024-02-01T00:00Z", "2024-03-01T00:00Z"],
  ["1 month", "Europe/Berlin", "2026-03-31T21:59Z", "2026-03-01T00:00+01:00", "2026-04-01T00:00+02:00"],
  ["3mo", undefined, "2026-06-30T00:00Z", "2026-04-01T00:00Z", "2026-07-01T00:00Z"],
  ["1y", "Asia/Tokyo", "2024-12-31T20:00Z", "2025-01-01T00:00+09:00", "2026-01-01T00:00+09:00"],
  ["10y", undefined, "2026-03-01T00:00Z", "2020-01-01T00:00Z", "2030-01-01T00:00Z"],
  ["1h30m", undefined, "2026-03-01T02:00Z", "2026-03-01T01:30Z", "2026-03-01T03:00Z"],
  ["1d", "Europe/Berlin", "2026-10-25T12:00Z", "2026-10-25T00:00+02:00", "2026-10-26T00:00+01:00"],
  ["1h", "Europe/Berlin", "2026-10-25T00:30Z", "2026-10-25T02:00+02:00", "2026-10-25T02:00+01:00"],
  ["6h", "Europe/Berlin", "2026-03-29T02:00Z", "2026-03-29T00:00+01:00", "2026-03-29T06:00+02:00"],
  ["1h", "Asia/Kolkata", "2026-03-01T00:00Z", "2026-03-01T05:00+05:30", "2026-03-01T06:00+05:30"],
  // Havana's clocks change at midnight, which is skipped in March and comes twice in November.
  ["1d", "America/Havana", "2026-03-08T12:00Z", "2026-03-08T01:00-04:00", "2026-03-09T00:00-04:00"],
  ["1d", "America/Havana", "2026-11-01T12:00Z", "2026-11-01T00:00-04:00", "2026-11-02T00:00-05:00"],
])("bin(%s) in %s around %s runs from %s to %s", (width, zone, time, start, end) => {
  const { startMs, endMs } = binAround(Date.parse(time), parseBinWidth(width), zone);
  expect([short(startMs, zone), short(endMs, zone)]).toEqual([start, end]);
});

test("near a change of the clocks, bins leave no gap and do not overlap", () => {
  const change = fc.constantFrom(
    ["Europe/Berlin", "2026-03-29T01:00Z"],
    ["Europe/Berlin", "2026-10-25T01:00Z"],
    ["America/Havana", "2026-11-01T05:00Z"],
    ["America/Santiago", "2026-09-06T04:00Z"],
    ["Australia/Lord_Howe", "2026-04-04T15:00Z"],
    ["Australia/Lord_Howe", "2026-10-03T15:30Z"],
    ["Pacific/Apia", "2011-12-30T10:00Z"],
  );
  const widths = fc.constantFrom("7m", "40m", "45m", "1h", "2h", "5h", "12h", "1d", "36h", "1w", "1mo");
  const property = fc.property(change, widths, fc.integer({ min: -200, max: 200 }), ([zone, time], text, minutes) => {
    const [ms, width] = [Date.parse(time) + minutes * 60_000, parseBinWidth(text)];
    const bin = binAround(ms, width, zone);
    expect(bin.startMs <= ms && ms < bin.endMs).toBe(true);
    expect([bin.startMs, bin.endMs - 1].map((edge) => binAround(edge, width, zone))).toEqual([bin, bin]);
    expect(binAround(bin.endMs, width, zone).startMs).toBe(bin.endMs);
  });
  fc.assert(property, { seed: 1, numRuns: 1500 });
});
