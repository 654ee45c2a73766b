/** Tells day, month and year apart in stamps such as `01/03/26`, by the file's own dates, path and last write. */
import { DAY_MS } from "../../base/units.ts";
import { FUTURE_SLACK_MS } from "./layout.ts";
import { fitsNameDate } from "./name-date.ts";
import type { StampReading } from "./reading.ts";

/** Spellings that programs write in only one order. Each row has the spelling, and what the line must look like. */
const CONVENTIONS: ReadonlyArray<readonly [spelling: RegExp, line?: RegExp]> = [
  [/%d\. ?%m\. ?%[Yy]/],
  [/%d.?%b/],
  // Android's logcat, and Snort.
  [/^%m-%d %H|^%m\/%d-%H/],
  // Snort and Suricata with a year.
  [/^%m\/%d\/%[Yy]-%H/, /\[\*\*\]/],
  // The log4j pattern of Hadoop and Spark.
  [/^%y\/%m\/%d %H/, /^\S+ \S+ [A-Z]{4,5} [\w.$]+: /],
];

const spellingOf = ({ recipe }: StampReading): string => recipe.formats[0]?.layout ?? "";

/** The readings that still fit after each test. A test that no reading passes says nothing, and is skipped. */
export function plausibleReadings(
  readings: readonly StampReading[],
  lastWriteMs: number,
  line: string,
  nameDate: string | undefined,
): readonly StampReading[] {
  const age = ({ toMs }: StampReading): number => lastWriteMs - toMs;
  const span = ({ fromMs, toMs }: StampReading): number => toMs - fromMs;
  const tests: ReadonlyArray<(reading: StampReading, rivals: readonly StampReading[]) => boolean> = [
    // The order year, day, month is so rare that it is used only when the order year, month, day gives impossible
    // dates.
    (reading) => /%Y.*%m.*%d/.test(spellingOf(reading)),
    (reading) => age(reading) >= -FUTURE_SLACK_MS,
    (reading, rivals) => rivals.every((rival) => reading.backwardJumps <= rival.backwardJumps),
    (reading) => age(reading) <= 3 * DAY_MS,
    (reading) => nameDate !== undefined && fitsNameDate(reading.fromMs, nameDate),
    // Read in the wrong order, consecutive days are a month or a year apart.
    (reading, rivals) => rivals.every((rival) => span(reading) <= 5 * span(rival) + DAY_MS),
    (reading, rivals) => age(reading) <= 3 * 366 * DAY_MS || rivals.every((rival) => age(rival) > 366 * DAY_MS),
    (reading) =>
      CONVENTIONS.some(([spelling, shape]) => spelling.test(spellingOf(reading)) && (shape?.test(line) ?? true)),
  ];
  let left = readings;
  for (const test of tests) {
    const passed = left.filter((reading) => test(reading, left));
    if (passed.length > 0) left = passed;
  }
  // On the third of March, both orders give the same times.
  return left.filter(
    (one, at) => left.findIndex(({ fromMs, toMs }) => fromMs === one.fromMs && toMs === one.toMs) === at,
  );
}
