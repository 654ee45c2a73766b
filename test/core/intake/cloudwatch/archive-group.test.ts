/** A run that meets its deadline among empty pages. The clock is fake, and each page takes one second. */

import { expect, onTestFinished, test, vi } from "vitest";
import { HOUR_MS } from "../../../../core/base/units.ts";
import { archiveGroup } from "../../../../core/intake/cloudwatch/archive-group.ts";
import { originOfGroup } from "../../../../core/intake/cloudwatch/origin.ts";
import { Policies } from "../../../../core/intake/policy/policy.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { expectEachOnce } from "../../../support/hosts.ts";
import { sandbox } from "../../../support/sandbox.ts";

const POLICY = new Policies([], { host: "cloudwatch", timeZone: () => "UTC" }).policyFor(originOfGroup("app"));

/** Four events, the middle two with one timestamp. `emptyPages` come before the event at `gapAt`. */
function logGroup(gapAt, emptyPages) {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());
  const box = sandbox();
  const startMs = Date.now() - HOUR_MS;
  const events = [0, 1, 1, 2].map((ms, at) => ({
    timeMs: startMs + ms,
    ingestedMs: startMs,
    logStream: "s",
    message: `line-${at} x`,
  }));
  const pageList = events.flatMap((event, at) => [...Array(at === gapAt ? emptyPages : 0).fill([]), [event]]);
  async function* pages(_group, fromMs) {
    for (const page of pageList) {
      vi.setSystemTime(Date.now() + 1000);
      yield page.filter(({ timeMs }) => timeMs >= fromMs);
    }
  }
  const job = {
    store: new DirectoryStore(box.path("archive")),
    logs: { pages },
    group: { name: "app" },
    latenessMs: HOUR_MS,
    policy: POLICY,
  };
  return {
    run: (seconds) => archiveGroup({ ...job, deadlineMs: Date.now() + seconds * 1000 }),
    text: () => box.archived().join(""),
  };
}

test.each([0, 1, 2, 3])(
  "it stops on time before event %i, and the next run repeats and loses nothing",
  async (gapAt) => {
    const { run, text } = logGroup(gapAt, 50);
    const startMs = Date.now();
    await run(10);
    expect(Date.now() - startMs).toBe(10_000);
    await run(600);
    expectEachOnce(text(), 4);
  },
);

test("a whole run of nothing but empty pages is a failure", async () => {
  await expect(logGroup(0, 1000).run(600)).rejects.toThrow("no progress in app: 600 pages");
});
