import { describe, expect, test } from "vitest";
import { breakEachStep, MODES } from "../../support/crash.ts";

const FAULTS = ["kill", "ENOSPC", "EIO"];
/** Every step is broken, by each fault in turn. With ALL_FAULTS=1 every step meets all three, which takes thrice as long. */
const ROUNDS = process.env.ALL_FAULTS ? [0, 1, 2] : [0];

describe.each(ROUNDS)("a fault at every step leaves each line archived once (round %i)", (round) => {
  const faultAt = (step) => FAULTS[(step + round) % FAULTS.length];

  test.concurrent.each(Object.keys(MODES))("of rotating and sealing with %s", async (mode) => {
    expect(await breakEachStep(MODES[mode], faultAt)).toBeGreaterThan(25);
  });

  test.concurrent("of shipping", async () => {
    const shipping = "/archive/archives|/archive/\\.work/.*tmp|unlinkSync .*/ready/";
    expect(await breakEachStep(MODES.compress, faultAt, "run", shipping)).toBeGreaterThan(8);
  });
});
