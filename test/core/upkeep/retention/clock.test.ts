import os from "node:os";
import { expect, onTestFinished, test, vi } from "vitest";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { runRetention } from "../../../../core/upkeep/retention/run.ts";
import { retentionRulesOf } from "../../../../core/upkeep/retention/state.ts";
import { DAY_MS } from "../../../support/aged-logs.ts";
import { collect, putFile } from "../../../support/archives.ts";
import { sandbox } from "../../../support/sandbox.ts";

/** A store whose policy keeps archives for 20 days. Times are in days from now. */
function setUp() {
  const store = new DirectoryStore(sandbox().path("archive"));
  const at = (days) => () => Date.now() + days * DAY_MS;
  const rules = retentionRulesOf({ retention: [{ expire: 20 * DAY_MS }] });
  return {
    store,
    run: (days) => runRetention(store, { keeper: "maintain", rules, owner: "web1", now: at(days) }),
    count: async () => (await collect(store.list("archives/"))).length,
    async add(lastWriteDays, indexedDays = 0) {
      await putFile(store, "line\n", { lastWrite: at(lastWriteDays)(), sealedAt: new Date().toISOString() });
      await sweep(store, { now: at(indexedDays) });
    },
  };
}

test.each([
  ["a leap that is corrected", [0, 3653, 0], 1],
  ["a leap at the first run", [3653, 3653.5, 0], 1],
  ["leaps back and forth", [0, 3653, 0, 3655, 0, 3657], 1],
  ["one leap after another", [0, 3653, 7306], 1],
  ["a leap back, and then further ahead", [0, -3653, 30], 1],
  ["less than a day after the host was off", [0, 30, 30.9], 1],
  ["a day after the host was off", [0, 30, 31.1], 0],
  ["a day after a late first run", [30, 31.1], 0],
  ["steps of under a week", [0, 6, 12, 18, 24], 0],
  ["ordinary days after a corrected leap", [3653, 0, 6, 12, 18, 24], 0],
])("%s: runs on days %j leave %i", async (_, days, left) => {
  const { add, run, count } = setUp();
  await add(0);
  for (const day of days) await run(day);
  expect(await count()).toBe(left);
});

test("an archive that was indexed during a leap still expires on time", async () => {
  const { add, run, count } = setUp();
  await run(0);
  await add(-30, 3653);
  expect([(await run(3653)).pause?.untilMs > 0, await count()]).toEqual([true, 1]);
  expect([(await run(0)).pause, await count()]).toEqual([undefined, 0]);
});

test("a month that the uptime accounts for is no leap", async () => {
  const { add, run } = setUp();
  await add(0);
  await run(0);
  const uptime = os.uptime() + 30 * 86_400;
  const spy = vi.spyOn(os, "uptime").mockReturnValue(uptime);
  onTestFinished(() => spy.mockRestore());
  expect(await run(30)).toMatchObject({ expired: 1 });
});

test("a leap is noticed from a state file of the first release", async () => {
  const { store, add, run, count } = setUp();
  await add(0);
  await run(0);
  const { clock: _clock, owner: _owner, ...released } = JSON.parse((await store.get("state/retention.json")).body);
  await store.put("state/retention.json", Buffer.from(JSON.stringify(released)));
  await run(3653);
  expect(await count()).toBe(1);
});
