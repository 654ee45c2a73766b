import fc from "fast-check";
import { expect, test } from "vitest";
import { globMatcher } from "../../../../core/base/glob.ts";
import { isWithin, mayShareStream } from "../../../../core/reading/access/stream-globs.ts";

const glob = fc.string({ unit: fc.constantFrom("a", "b", "*", "?", "[ab]"), minLength: 1, maxLength: 3 });
const NAMES = [1, 2, 3, 4].flatMap((length) =>
  Array.from({ length: 2 ** length }, (_, bits) =>
    bits.toString(2).padStart(length, "0").replaceAll("0", "a").replaceAll("1", "b"),
  ),
);

test("isWithin and mayOverlap err only on the safe side", () => {
  const check = (asked, allowed) => {
    const areAllowed = NAMES.filter(globMatcher(asked)).map((name) => allowed.some((each) => globMatcher(each)(name)));
    if (isWithin(asked, allowed)) expect(areAllowed).not.toContain(false);
    if (!mayShareStream(asked, allowed)) expect(areAllowed).not.toContain(true);
  };
  fc.assert(fc.property(glob, fc.array(glob, { maxLength: 2 }), check), { seed: 28, numRuns: 2000 });
  expect([isWithin("web.s*", ["web.*"]), mayShareStream("db.*", ["web.*"])]).toEqual([true, false]);
});
