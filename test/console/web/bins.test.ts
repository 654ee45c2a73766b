import fc from "fast-check";
import { expect, test } from "vitest";
import { Bins } from "../../../console/web/results/bins.ts";
import { DAY_MS } from "../../../core/base/units.ts";
import { binAround, parseBinWidth } from "../../../core/lines/timestamps/bins.ts";

test("from one known bin, a chart finds the same bins as the engine, across months and clock changes", () => {
  const zones = fc.constantFrom(undefined, "Europe/Berlin", "America/Santiago", "Asia/Kathmandu");
  const widths = fc.constantFrom("15m", "1h", "6h", "1d", "3d", "1w", "1mo", "3mo", "1y");
  const changes = fc.constantFrom("2026-03-29", "2026-04-05", "2026-09-06", "2026-10-25");
  const times = fc
    .tuple(changes, fc.integer({ min: -DAY_MS, max: 2 * DAY_MS }))
    .map(([day, ms]) => Date.parse(day) + ms);
  const property = fc.property(zones, widths, times, times, (zone, written, knownMs, askedMs) => {
    const width = parseBinWidth(written);
    const bins = new Bins([binAround(knownMs, width, zone).startMs], width.binMs, zone);
    expect(bins.around(askedMs)).toEqual(binAround(askedMs, width, zone));
  });
  fc.assert(property, { numRuns: 1000 });
});
