/** What the first release stored of reports and alerts must stay readable. */
import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { lastCount } from "../../../../core/monitoring/metrics/census.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { alertingHost, CALM } from "../../../support/alerts.ts";
import { filesUnder, jsonLines, ROOT } from "../../../support/sandbox.ts";

const SAMPLES = join(ROOT, "test/data/reports-v1");

/** The sample's host, a minute after its last report. Its webhook has been told of one failure. */
async function sample() {
  const { box, hook } = await alertingHost({ rules: `${CALM}, remind_every: 0` });
  fs.cpSync(SAMPLES, box.dir, { recursive: true });
  box.aheadMs = JSON.parse(box.read("data/report/last.json")).atMs + 60_000 - Date.now();
  return { box, hook };
}

test("version 1 of each is read", async () => {
  const { box, hook } = await sample();
  expect(jsonLines((await box.later("status", "--json")).stdout)).toMatchObject([
    { state: "reporting" },
    { rule: "rotation-failed" },
  ]);
  expect(await box.later("maintain")).toMatchObject({ status: 0, stderr: "" });
  expect(hook.news()).toEqual(["resolved rotation-failed", "firing restore-ready"]);
  expect(await box.run()).toMatchObject({ status: 0, stderr: "" });
  expect(box.read("data/cordwood.prom")).toContain("cordwood_failures_total 1\n");
  expect(await lastCount(new DirectoryStore(box.path("archive")))).toMatchObject({ tiers: { GLACIER_IR: 900 } });
});

test.each(filesUnder(SAMPLES).filter((name) => !name.endsWith("storage.json")))(
  "a newer %s is refused",
  async (name) => {
    const { box } = await sample();
    box.write(name, box.read(name).replace('"version":1', '"version":2'));
    expect((await box.run()).stderr).toContain("newer than this release reads");
  },
);
