/** The CloudWatch Logs source, through the synthesized stack. Each of its calls is judged by its policies. */

import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../core/base/units.ts";
import { checkpointKey, GROUP_CHECKPOINT } from "../../core/intake/cloudwatch/checkpoint.ts";
import { decodeHeader } from "../../core/storage/archive/decode.ts";
import { DirectoryStore } from "../../core/storage/store/directory.ts";
import { readDocument } from "../../core/storage/store/documents.ts";
import { Lambda } from "../support/cloud/lambda.ts";
import { deploy } from "../support/cloud.ts";
import { expectEachOnce } from "../support/hosts.ts";
import { ServiceError } from "../support/json-service.ts";
import { ReadableLogsServer } from "../support/readable-logs-server.ts";
import { ROOT } from "../support/sandbox.ts";

async function stack(sources, more = "") {
  const cloud = await deploy(`sources: { cloudwatch: ${sources} }\n${more}`);
  const logs = await new ReadableLogsServer().start();
  logs.authorize = (...call) => cloud.iam.allows(...call);
  cloud.env.AWS_ENDPOINT_URL_CLOUDWATCH_LOGS = logs.endpoint;
  let count = 0;
  return {
    cloud,
    logs,
    /** Events that arrive now. Five share each stamp. */
    send(group, howMany, lateMs = 0) {
      const { events } = logs.groups.get(group) ?? logs.addGroup(group);
      const ingestionTime = Date.now() + cloud.aheadMs;
      for (let at = 0; at < howMany; at++) {
        const message = `line-${count++} from 203.0.113.7\n\tat "trace"`;
        events.push({
          timestamp: ingestionTime - lateMs + Math.floor(at / 5),
          ingestionTime,
          logStreamName: "s",
          message,
        });
      }
    },
    tick(afterMs, timeoutMs) {
      cloud.aheadMs += afterMs;
      return cloud.tick("CloudWatch", timeoutMs);
    },
    text: () =>
      cloud.bucket
        .keys("archives/")
        .map((key) => gunzipSync(cloud.bucket.objects.get(key).body))
        .join(""),
  };
}

test("archives the named groups once, with late events, under throttling, and never its own", async () => {
  const { cloud, logs, send, tick, text } = await stack(
    "[{ group: /app/api, redact: ip }, { prefix: /ecs/ }, { prefix: Archive }]",
  );
  const ownGroup = (name) => cloud.function(name).resource.LoggingConfig.LogGroup;
  const unwanted = ["/app/api-other", ownGroup("CloudWatch"), ownGroup("Index"), ownGroup("Report")];
  for (const name of unwanted) logs.addGroup(name);
  logs.intercept = () => {
    if (logs.requests.length % 25 === 4) throw new ServiceError("ThrottlingException");
  };
  send("/app/api", 250, 10 * DAY_MS);
  send("/ecs/web", 50);
  await tick(15 * MINUTE_MS);
  expectEachOnce(text(), 300);

  for (const lateMs of [0, -HOUR_MS, 14 * MINUTE_MS, 20 * HOUR_MS]) send("/app/api", 50, lateMs);
  await tick(MINUTE_MS);
  await tick(15 * MINUTE_MS);
  expectEachOnce(text(), 450);
  await tick(DAY_MS);
  await tick(DAY_MS);
  expectEachOnce(text(), 500);
  expect(logs.requests.filter(({ input }) => unwanted.includes(input.logGroupName))).toEqual([]);
  expect(new Set(logs.requests.map(({ operation }) => operation))).toEqual(
    new Set(["DescribeLogGroups", "FilterLogEvents"]),
  );

  await cloud.settle();
  const reader = cloud.machine("ann", "ReaderPolicy");
  const found = JSON.parse((await reader.ok("search", "--stream", "cloudwatch.app.api", "line-249")).stdout);
  expect(found).toMatchObject({ logStream: "s", message: 'line-249 from [ip]\n\tat "trace"' });
  await reader.ok("verify", "--read");
});

test("killed at each write, before or after it lands, it leaves each event in the archive once", async () => {
  const { cloud, send, tick, text } = await stack("{ group: app }");
  for (let round = 0; round < 6; round++) {
    send("app", 20);
    cloud.aheadMs += 15 * MINUTE_MS;
    const victim = new Lambda(cloud.function("CloudWatch").resource, cloud.env);
    const killed = Promise.withResolvers();
    let writes = 0;
    cloud.server.intercept = ({ operation }) => {
      if (operation !== "PutObject" || writes++ !== round % 3) return undefined;
      sleep(200).then(() => victim.stop().then(killed.resolve));
      return round < 3 ? { hang: true } : { dropReply: true };
    };
    await Promise.race([victim.invoke({}, cloud.aheadMs), killed.promise]);
    await killed.promise;
    await tick(MINUTE_MS);
  }
  expectEachOnce(text(), 120);
});

test("runs that overlap, or run out of time, repeat nothing", async () => {
  const { cloud, logs, send, tick, text } = await stack("{ group: app }");
  send("app", 1000);
  logs.pageSize = 33;
  logs.intercept = () => sleep(100);
  // On a busy machine it may not even stop in time, which must do no harm either.
  await tick(15 * MINUTE_MS, 2500).catch(({ message }) => expect(message).toContain("TimeoutError"));
  expect(text().split("\n").length).toBeLessThan(1000);
  logs.intercept = () => undefined;
  const rival = new Lambda(cloud.function("CloudWatch").resource, cloud.env);
  await Promise.all([rival.invoke({}, cloud.aheadMs), tick(0)]);
  await rival.stop();
  expectEachOnce(text(), 1000);
});

test("a missing group and expired events fail the run, and the rest is archived", async () => {
  const { cloud, logs, send, tick, text } = await stack("[{ group: app }, { group: typo }]");
  send("app", 5);
  logs.group("app").retentionInDays = 1;
  await expect(tick(15 * MINUTE_MS)).rejects.toThrow("1 archive failed");
  send("app", 5);
  await expect(tick(3 * DAY_MS)).rejects.toThrow("2 archives failed");
  expect(JSON.stringify(cloud.function("CloudWatch").logs)).toMatch(/no such log group.*gap in app/);
  expectEachOnce(text(), 10);
});

test("an Infrequent Access group fails the run with the reason, unless it is excluded", async () => {
  const { cloud, logs, send, tick, text } = await stack("{ prefix: /app/, exclude: /app/known }");
  for (const name of ["/app/known", "/app/new"]) logs.addGroup(name).logGroupClass = "INFREQUENT_ACCESS";
  send("/app/web", 5);
  await expect(tick(15 * MINUTE_MS)).rejects.toThrow("1 archive failed");
  expect(cloud.function("CloudWatch").logs[0]).toMatchObject({
    key: "/app/new",
    error: { message: expect.stringContaining("log class is INFREQUENT_ACCESS") },
    advice: expect.stringContaining("list it in exclude"),
  });
  expectEachOnce(text(), 5);
});

test("opens a checkpoint of version 1", async () => {
  const checkpoint = await readDocument(
    new DirectoryStore(`${ROOT}/test/data/hosts-v1`),
    GROUP_CHECKPOINT,
    checkpointKey("app"),
  );
  expect(checkpoint).toMatchObject({ serial: 4, round: { kind: "prompt" }, chain: { sequence: 1 } });
});

test("a group's archives have the labels of the settings and of its source", async () => {
  const { cloud, send, tick } = await stack("[{ group: /app, labels: { team: shop } }]", "labels: { env: prod }");
  send("/app", 2);
  await tick(HOUR_MS);
  const labelsOf = (key) => decodeHeader(cloud.bucket.objects.get(key).body).manifest.labels;
  expect(cloud.bucket.keys("archives/").map(labelsOf)).toEqual([{ env: "prod", team: "shop" }]);
});
