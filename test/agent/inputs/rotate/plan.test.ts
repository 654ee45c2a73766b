import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { dateReader, formatDate } from "../../../../agent/inputs/rotate/plan/date-format.ts";
import { decideDue } from "../../../../agent/inputs/rotate/plan/due.ts";
import { RotatedNaming } from "../../../../agent/inputs/rotate/plan/naming.ts";
import { planRotation } from "../../../../agent/inputs/rotate/plan/plan.ts";
import { DEFAULT_OPTIONS } from "../../../../agent/logrotate/options.ts";
import { execute } from "../../../support/sandbox.ts";

const SEEDED = { seed: 1, numRuns: 500 };
const NOW = Date.parse("2026-03-10T12:00:00Z");

function plan(changes, names, writtenMs = NOW) {
  const options = { ...DEFAULT_OPTIONS, ...changes };
  const naming = new RotatedNaming("app.log", options);
  return planRotation(
    names.map((name) => ({ ...naming.parse(name), writtenMs })),
    naming,
    options,
    NOW,
  );
}

test("no plan overwrites or removes a file that the count still covers", () => {
  const options = fc.record({
    rotateCount: fc.integer({ min: -1, max: 6 }),
    start: fc.nat(3),
    compress: fc.boolean(),
    delayCompress: fc.boolean(),
  });
  fc.assert(
    fc.property(options, fc.uniqueArray(fc.nat(9)), (changes, numbers) => {
      const ending = changes.compress ? ".gz" : "";
      const files = new Map(numbers.map((number) => [`app.log.${number}${ending}`, number]));
      const { shifts, newest, after } = plan(changes, [...files.keys()]);
      for (const [from, to] of shifts) {
        files.set(to, files.get(from));
        files.delete(from);
      }
      expect(files.has(newest + ending)).toBe(false);
      for (const { name } of after.remove) files.delete(name);
      const last = changes.rotateCount < 0 ? Number.POSITIVE_INFINITY : changes.start + changes.rotateCount - 1;
      expect([...files.values()]).toEqual(expect.arrayContaining(numbers.filter((number) => number < last)));
    }),
    SEEDED,
  );
});

test("day-first dates are pruned in date order", () => {
  const names = ["app.log-01-03-2026", "app.log-28-02-2026", "app.log-31-12-2025"];
  const { before, after } = plan({ dateExt: true, dateFormat: "-%d-%m-%Y", rotateCount: 2 }, names);
  expect([...before.remove, ...after.remove].map(({ name }) => name)).toEqual([names[2], names[1]]);
});

test("maxage counts whole days", () => {
  const removedAt = (days) =>
    plan({ rotateCount: 5, maxAgeDays: 7 }, ["app.log.1"], NOW - days * 86_400_000).before.remove.length;
  expect([removedAt(7.99), removedAt(8)]).toEqual([0, 1]);
});

test("every date field is what date(1) prints, and is read back", async () => {
  const format = "%Y %m %d %H %M %S %V %s %z %G %g %y %U %W %u %w %j";
  const days = Array.from({ length: 12 }, (_, year) =>
    [-3, -1, 0, 1, 3, 6, 100].map((day) => Date.UTC(2020 + year, 0, day, 5, 6, 7)),
  ).flat();
  const { stdout } = await execute("date", ["-f", "-", `+${format}`], {
    input: days.map((ms) => `@${ms / 1000}\n`).join(""),
  });
  const ours = days.map((ms) => formatDate(format, new Date(ms)));
  expect(ours).toEqual(stdout.trimEnd().split("\n"));
  expect(ours.map(dateReader(format))).not.toContain(undefined);
});

describe("the intervals that Debian's logrotate lacks", () => {
  test.each([
    [{ kind: "minutes", minutes: 15 }, "2026-03-10T12:00:40", "2026-03-10T12:14:59", false],
    [{ kind: "minutes", minutes: 15 }, "2026-03-10T12:00:40", "2026-03-10T12:15:10", true],
    [{ kind: "monthly", day: 15 }, "2026-02-15T01:00", "2026-03-14T23:00", false],
    [{ kind: "monthly", day: 15 }, "2026-03-02T01:00", "2026-03-15T00:05", true],
    [{ kind: "monthly", day: 15 }, "2026-02-15T01:00", "2026-03-20T00:05", true],
    [{ kind: "monthly", day: 15 }, "2026-03-15T00:05", "2026-03-15T09:00", false],
    [{ kind: "monthly", day: 31 }, "2026-01-31T01:00", "2026-02-27T01:00", false],
    [{ kind: "monthly", day: 31 }, "2026-01-31T01:00", "2026-02-28T01:00", true],
  ])("%j from %s to %s is due: %s", (criterion, last, now, isDue) => {
    const facts = { sizeBytes: 1, writtenMs: 0, lastRotatedMs: Date.parse(last) };
    expect(decideDue({ ...DEFAULT_OPTIONS, criterion }, facts, Date.parse(now), false).isDue).toBe(isDue);
  });
});
