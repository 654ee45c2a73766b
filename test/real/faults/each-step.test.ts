import { describe, expect, test } from "vitest";
import { breakEachStep, MODES } from "../../support/crash.ts";

describe.each(["kill", "ENOSPC", "EIO"])("%s at every step leaves each line archived once", (fault) => {
  test.concurrent.each(Object.keys(MODES))("of rotating and sealing with %s", async (mode) => {
    expect(await breakEachStep(MODES[mode], fault)).toBeGreaterThan(25);
  });

  test.concurrent("of shipping", async () => {
    expect(
      await breakEachStep(MODES.compress, fault, "run", "/archive/(archives|\\.work)|unlinkSync .*/ready/"),
    ).toBeGreaterThan(8);
  });
});
