import fs from "node:fs";
import { expect, test } from "vitest";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { verifyAndFollowUp } from "../../../core/upkeep/verify/follow-up.ts";
import { readLastVerify } from "../../../core/upkeep/verify/last-verify.ts";
import { flipByte } from "../../support/archives.ts";
import { addLog } from "../../support/console.ts";
import { encryptedArchive, newKey } from "../../support/encryption.ts";
import { ROOT, sandbox } from "../../support/sandbox.ts";

const RECORD = "archive/state/last-verify.json";

/** A store with a sound archive, and one that has a flipped byte. */
async function damagedStore() {
  const box = sandbox();
  const store = new DirectoryStore(box.path("archive"));
  await addLog(store, "sound\n", { stream: "other" });
  const key = await addLog(store, "one\ntwo\n", { sealedAt: new Date().toISOString() });
  const record = async (options) => (await verifyAndFollowUp(store, { readShare: 0, ...options })).record();
  return { box, store, key, record, repair: flipByte(box.path("archive", key)) };
}

test("a verify without --read reads what the record names, and closes the finding once that is sound", async () => {
  const { box, key, repair } = await damagedStore();
  await box.ok("verify", "--record");
  for (const flags of [["--read"], []]) {
    const outcome = await box.cordwood("verify", "--record", ...flags);
    expect(outcome).toMatchObject({ status: 1, stdout: expect.stringContaining(`altered: ${key}`) });
  }
  expect((await box.cordwood("verify", "--record", "--stream", "other")).status).toBe(2);
  // These are the fields that earlier releases need.
  const findings = [{ message: expect.stringContaining(`altered: ${key}: `), advice: expect.any(String) }];
  expect(JSON.parse(box.read(RECORD))).toMatchObject({ version: 1, archives: 2, read: 1, problems: 1, findings });
  repair();
  await box.ok("verify", "--record");
  expect(JSON.parse(box.read(RECORD))).toMatchObject({ problems: 0, findings: [] });
});

test("removing a damaged archive with its entry does not close its finding", async () => {
  const { box, key, record } = await damagedStore();
  await record({ readShare: 1 });
  for (const folder of ["archives", "catalog"]) fs.rmSync(box.path("archive", folder, "app"), { recursive: true });
  expect((await box.cordwood("verify", "--read", "--record")).stderr).toContain(
    `the record keeps 1 earlier finding; the first is altered: ${key}`,
  );
});

test("a finding is closed when a policy has expired its archive", async () => {
  const { box, record } = await damagedStore();
  await record({ readShare: 1 });
  box.settings("retention: { streams: [app], expire: 1d }\n");
  await box.ok("maintain");
  expect(await record()).toMatchObject({ problems: 0, archives: 1 });
});

test("a finding that another verify records meanwhile is kept", async () => {
  const { store, record } = await damagedStore();
  const slow = await verifyAndFollowUp(store, { readShare: 0 });
  await record({ readShare: 1 });
  expect([slow.summary.problems, (await slow.record()).problems]).toEqual([0, 1]);
});

test("the findings of a released record stay, and so do those that it only counts, until all is read", async () => {
  const { box, store, record, repair } = await damagedStore();
  repair();
  const released = JSON.parse(fs.readFileSync(`${ROOT}/test/data/last-verify-v1/state/last-verify.json`, "utf8"));
  box.write(RECORD, JSON.stringify({ ...released, problems: 6 }));
  const missing = { ...released.findings[0], foundAtMs: released.atMs };
  await record();
  expect((await record()).findings).toMatchObject([missing, { message: expect.stringContaining("5 more problems") }]);
  await record({ readShare: 1 });
  expect(await readLastVerify(store)).toMatchObject({ problems: 1, findings: [missing] });
});

test("a finding that needed the notary's settings is closed only by a verify that has them", async () => {
  const { box, record, repair } = await damagedStore();
  repair();
  const receipt = { number: 1, sha256: "0".repeat(64), hasToken: false };
  expect(await record({ notary: { receipt } })).toMatchObject({ problems: 1 });
  expect((await record({ readShare: 1 })).findings).toMatchObject([{ needs: ["receipt"] }]);
  expect(await record({ notary: { receipt: { ...receipt, number: 0 } } })).toMatchObject({ problems: 0 });
  box.write(RECORD, "{");
  await box.ok("verify", "--record");
  expect(JSON.parse(box.read(RECORD))).toMatchObject({ version: 1, archives: 2 });
});

test("the frozen record whose findings say what they need is read", async () => {
  const { findings } = await readLastVerify(new DirectoryStore(`${ROOT}/test/data/last-verify-v1-needs`));
  expect(findings).toMatchObject([{ key: "notary/00000001.tsr", foundAtMs: 1772377200000, needs: ["authority"] }]);
});

test("a finding that was made with an identity is closed only by a verify that decrypts the archive", async () => {
  const [box, { secret, recipients }] = [sandbox(), newKey()];
  const { key, body } = await encryptedArchive("one\ntwo\n", recipients);
  await new DirectoryStore(box.path("archive")).put(key, body);
  const withIdentity = ["verify", "--record", "--read", "--identity", box.write("key.txt", secret)];
  const repair = flipByte(box.path("archive", key));
  expect((await box.cordwood(...withIdentity)).status).toBe(1);
  repair();
  expect((await box.ok("verify", "--record", "--read")).stderr).toContain("the record keeps 1 earlier finding");
  await box.ok(...withIdentity);
  expect(JSON.parse(box.read(RECORD)).problems).toBe(0);
});
