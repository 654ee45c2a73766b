import fc from "fast-check";
import { expect, test } from "vitest";
import { formatState, parseState } from "../../../agent/logrotate/state-format.ts";

const SEEDED = { seed: 1, numRuns: 500 };
const path = fc.string({ unit: fc.constantFrom(..."ab/ \"'\\\nné-1"), minLength: 1 });
const time = fc.integer({ min: 0, max: 4_000_000_000 }).map((seconds) => seconds * 1000);
const entries = fc.uniqueArray(fc.tuple(path, time), { selector: ([name]) => name });

test("what is written is read back, whatever the paths hold", () => {
  fc.assert(
    fc.property(entries, (written) => {
      expect(parseState(formatState(written))).toEqual({ rotatedMs: new Map(written), problems: [] });
    }),
    SEEDED,
  );
});

test("junk between the lines costs none of them", () => {
  fc.assert(
    fc.property(entries, fc.string({ unit: "binary" }), (written, junk) => {
      const { rotatedMs } = parseState(formatState(written).replaceAll("\n", () => `\n${junk}\n`));
      expect([...rotatedMs]).toEqual(expect.arrayContaining(written));
    }),
    SEEDED,
  );
});

test.each([
  ["/a 2026-3-1", []],
  ['"/a" 1900-1-1', []],
  ['"/a" 2026-13-1', ["bad month 13 for file /a"]],
  ['"/a" 1960-1-1', ["bad year 1960 for file /a"]],
  [`"/a"${" ".repeat(1_000_000)}x`, ["bad line 2"]],
])("line %#", (line, problems) => {
  expect(parseState(`logrotate state -- version 1\n${line}\n`).problems).toEqual(problems);
});
