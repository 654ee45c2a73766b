/** What the first release left in state/ must stay readable. */
import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { NewerFormatError } from "../../../../core/base/errors.ts";
import { isExpiryRecorded, listRecords, readExpiryRecord } from "../../../../core/storage/catalog/expiry-records.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { rollingSweep } from "../../../../core/upkeep/indexing/rolling-sweep.ts";
import { checkClock } from "../../../../core/upkeep/retention/clock.ts";
import { readHolds } from "../../../../core/upkeep/retention/holds.ts";
import { remindersDue, remindersOfHold } from "../../../../core/upkeep/retention/reminders.ts";
import { readState } from "../../../../core/upkeep/retention/state.ts";
import { ROOT, sandbox } from "../../../support/sandbox.ts";

function sample() {
  const box = sandbox();
  fs.cpSync(join(ROOT, "test/data/retention-v1"), box.dir, { recursive: true });
  return { box, store: new DirectoryStore(box.dir) };
}

test("version 1 of each is read", async () => {
  const { store } = sample();
  const [hold] = await readHolds(store);
  expect(hold).toMatchObject({ streams: ["app"], hosts: ["web*"], sinceMs: Date.UTC(2021, 0), reason: "Case 7" });
  expect((await readState(store)).rules.policies).toMatchObject([{ streams: ["app*"], moves: [{ tier: "GLACIER" }] }]);

  const reminders = [remindersOfHold(store, hold.id), remindersDue(store, 0, Date.UTC(2028, 0))];
  const found = await Promise.all(reminders.map((each) => Array.fromAsync(each)));
  expect(found.flat().map(({ archiveKey }) => archiveKey.split("/", 4).join("/"))).toEqual([
    "archives/app/2021-03-01/web1",
    "archives/app/2026-12-21/web1",
  ]);

  const records = await listRecords(store, "app", "web1");
  expect(records.map(({ sequence }) => sequence)).toEqual([2, 1]);
  const { key, chain } = await readExpiryRecord(store, records[0]);
  expect(await isExpiryRecorded(store, key, chain)).toBe(true);
  expect(await rollingSweep(store, { deadlineMs: Infinity })).toMatchObject({ isComplete: true });
});

test("a state file with an owner and a leap of the clock is read", async () => {
  const store = new DirectoryStore(join(ROOT, "test/data/retention-v1-owner"));
  const state = await readState(store);
  expect(state.owner).toBe("web1");
  expect(await checkClock(store, state, 2113555270000)).toMatchObject({ untilMs: 2113555260000 + 86_400_000 });
});

test.each([
  ["holds", readHolds],
  ["retention", readState],
  ["sweep", (store) => rollingSweep(store, { deadlineMs: Infinity })],
])("a newer %s.json is refused", async (name, read) => {
  const { box, store } = sample();
  box.write(`state/${name}.json`, '{"version":2}');
  await expect(read(store)).rejects.toThrow(NewerFormatError);
});
