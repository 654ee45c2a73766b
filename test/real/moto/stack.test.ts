/** The bundled handlers, driven by the event messages that moto's S3 puts on moto's SQS. */
import {
  CopyObjectCommand,
  GetObjectCommand,
  GetObjectTaggingCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
} from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { MINUTE_MS } from "../../../core/base/units.ts";
import { DAY_MS, importAged, listed, listedKeys } from "../../support/aged-logs.ts";
import { FAILING_SCRIPT, withLog } from "../../support/alerts.ts";
import { deployToMoto } from "../../support/moto-stack.ts";
import { jsonLines } from "../../support/sandbox.ts";

const objectAt = (key) => ({ Bucket: "logs", Key: `team/${key}` });

test("upload, index, freeze, InvalidObjectState, restore, search; reports; and the export of a log group", async () => {
  const cloud = await deployToMoto(`
stack: { prefix: team, kms_key: true }
sources: { cloudwatch: { prefix: /app/ } }
alerts: { type: sns }`);
  const { moto } = cloud;
  const [host, operator] = [cloud.machine("web1"), cloud.machine("bob")];
  await cloud.function("Retention").invoke({}, 0);
  await importAged(host, "api", [400, 2], 2e6);
  expect(await cloud.settle()).toEqual(expect.arrayContaining(["s3:TestEvent", "ObjectCreated:Put"]));
  expect(await listed(operator)).toMatchObject([{ state: "indexed" }, { state: "indexed" }]);

  // moto stores lifecycle rules and never applies them, so the test makes the move that retention's tag asks for.
  const [old] = await listedKeys(operator);
  await cloud.function("Retention").invoke({}, 0);
  const { TagSet } = await moto.s3.send(new GetObjectTaggingCommand(objectAt(old)));
  expect(TagSet).toEqual([{ Key: "cordwood-retention", Value: "DEEP_ARCHIVE" }]);
  await moto.s3.send(
    new CopyObjectCommand({ ...objectAt(old), CopySource: `logs/team/${old}`, StorageClass: "DEEP_ARCHIVE" }),
  );
  await cloud.settle();
  await expect(moto.s3.send(new GetObjectCommand(objectAt(old)))).rejects.toMatchObject({ name: "InvalidObjectState" });
  const frozen = await operator.cordwood("search", "age400");
  expect(frozen).toMatchObject({ status: 3, stdout: "", stderr: expect.stringContaining(old) });
  expect((await operator.ok("search", "age2")).stdout).toMatch(/^\S+ age2\n$/);

  expect(jsonLines((await operator.ok("restore", "age400", "--yes", "--json")).stdout)).toMatchObject([{ key: old }]);
  expect((await operator.ok("search", "age400")).stdout).toMatch(/^\S+ age400\n$/);
  expect(await cloud.settle()).toContain("ObjectRestore:Completed");

  await withLog(host, FAILING_SCRIPT).run("-f");
  await cloud.settle();
  await cloud.function("Watchdog").invoke({}, 0);
  await cloud.settle();
  const { events } = await moto.call("logs", "FilterLogEvents", {
    logGroupName: cloud.template.output("HistoryLogGroup"),
  });
  expect(events.map(({ message }) => JSON.parse(message))).toContainEqual(
    expect.objectContaining({ Host: "web1", outcome: "failed" }),
  );
  const { stdout: fleet } = await operator.ok("status", "--fleet", "--json");
  expect(jsonLines(fleet)).toContainEqual(expect.objectContaining({ rule: "rotation-failed" }));

  const stream = { logGroupName: "/app/shop", logStreamName: "web/1" };
  const messages = Array.from({ length: 25 }, (_, at) => `order ${at}\n\tpaid`);
  await moto.call("logs", "CreateLogGroup", { logGroupName: stream.logGroupName });
  await moto.call("logs", "CreateLogStream", stream);
  await moto.call("logs", "PutLogEvents", {
    ...stream,
    logEvents: messages.map((message) => ({ message, timestamp: Date.now() })),
  });
  for (const minutes of [15, 30]) await cloud.function("CloudWatch").invoke({}, minutes * MINUTE_MS);
  await cloud.settle();
  const exported = await operator.ok("search", "--stream", "cloudwatch.app.shop", "order");
  expect(jsonLines(exported.stdout).map(({ message }) => message)).toEqual(messages);
  await cloud.function("Sweep").invoke({}, 0);
  await operator.ok("verify", "--read");
});

test("with a lock on archives only, events and the sweep lock archives for the period, and nothing else", async () => {
  const cloud = await deployToMoto(
    "stack: { prefix: team, object_lock: { mode: compliance, period: 400d, scope: archives } }",
  );
  const host = cloud.machine("web1");
  const lockedDays = async (key) => {
    const head = await cloud.moto.s3.send(new HeadObjectCommand(objectAt(key)));
    expect(head.ObjectLockMode).toBe("COMPLIANCE");
    return Math.round((head.ObjectLockRetainUntilDate - head.LastModified) / DAY_MS);
  };
  await importAged(host, "by-event", [1]);
  await cloud.settle();
  await importAged(host, "by-sweep", [0]);
  const [byEvent, bySweep] = await listedKeys(host);
  expect([await lockedDays(byEvent), await lockedDays(bySweep)]).toEqual([400, 14]);
  await cloud.function("Sweep").invoke({}, 0);
  const { Contents } = await cloud.moto.s3.send(new ListObjectsV2Command({ Bucket: "logs", Prefix: "team/catalog/" }));
  expect([await lockedDays(bySweep), await lockedDays(Contents[0].Key.replace("team/", ""))]).toEqual([400, 14]);
  await cloud.settle();
  expect(await lockedDays(bySweep)).toBe(400);
});
