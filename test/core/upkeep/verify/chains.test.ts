import fc from "fast-check";
import { expect, test } from "vitest";
import { Chains } from "../../../../core/upkeep/verify/chains.ts";

const member = (sequence) => ({
  key: `k${sequence}`,
  headerSha256: `h${sequence}`,
  chain: {
    id: "c",
    sequence,
    previous: sequence > 1 ? { key: `k${sequence - 1}`, headerSha256: `h${sequence - 1}` } : undefined,
  },
});

test("in any order, the loose ends are the gaps and the findings are the altered archives", () => {
  const all = Array.from({ length: 12 }, (_, at) => at + 1);
  fc.assert(
    fc.property(fc.shuffledSubarray(all), fc.constantFrom(...all), (present, altered) => {
      const chains = new Chains();
      const found = present.flatMap((at) =>
        chains.add({ ...member(at), ...(at === altered && { headerSha256: "x" }) }),
      );
      const isVouchedFor = present.includes(altered) && present.includes(altered + 1);
      expect(found.map(({ earlier }) => earlier.key)).toEqual(isVouchedFor ? [`k${altered}`] : []);
      const afterGaps = present.filter((at) => at > 1 && !present.includes(at - 1));
      expect(new Set(chains.heads.map(({ chain }) => chain.sequence))).toEqual(new Set(afterGaps));
    }),
    { seed: 5, numRuns: 300 },
  );
});
