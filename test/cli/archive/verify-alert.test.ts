import fs from "node:fs";
import { expect, test } from "vitest";
import { MAINTAINER_JOBS } from "../../../agent/setup/systemd/units.ts";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { alertingHost, HOUR_MS } from "../../support/alerts.ts";
import { putFile } from "../../support/archives.ts";
import { s3Server } from "../../support/s3-server.ts";
import { filesUnder, sandbox } from "../../support/sandbox.ts";

const NIGHTLY = MAINTAINER_JOBS.find(({ name }) => name === "verify").args.split(" ");

test("the nightly verify raises an alert that a clean check leaves open and that lapses; by hand it writes nothing", async () => {
  const { box, hook } = await alertingHost();
  const [key] = await putFile(new DirectoryStore(box.path("archive")), "line\n");
  const [path, files] = [box.path("archive", key), filesUnder(box.path("archive"))];
  fs.appendFileSync(path, "x");
  expect((await box.cordwood("verify")).status).toBe(1);
  expect(filesUnder(box.path("archive"))).toEqual(files);

  expect((await box.cordwood(...NIGHTLY)).status).toBe(1);
  fs.truncateSync(path, fs.statSync(path).size - 1);
  await box.ok(...NIGHTLY);
  await box.ok("maintain");
  expect([hook.news(), JSON.stringify(hook.last)]).toEqual([["firing verify-failed"], expect.stringContaining(key)]);
  box.aheadMs = 21 * HOUR_MS;
  await box.later("maintain");
  expect(hook.news()).toEqual(["resolved verify-failed"]);
});

test("a nightly verify that cannot finish leaves a note", async () => {
  const box = sandbox();
  box.settings("notary: { url: http://127.0.0.1:1, ca: absent.pem }");
  fs.mkdirSync(box.path("archive"));
  expect(await box.cordwood(...NIGHTLY)).toMatchObject({ status: 1, stderr: expect.stringContaining("notary.ca") });
  const [note] = filesUnder(box.path("archive/state/alerts/inbox"));
  expect(box.read(`archive/state/alerts/inbox/${note}`)).toMatch(/verify-failed.*could not finish.*absent.pem/);
});

test("verify says that a bucket does not exist", async () => {
  const { status, stderr } = await sandbox((await s3Server()).env).cordwood("verify", "--archive", "s3://no-such");
  expect([status, stderr]).toEqual([1, expect.stringMatching(/s3:\/\/no-such.*NoSuchBucket.*bucket.s name/s)]);
});
