/** Measures what an archive takes on its way through the stack, and works out the bills in docs/reference/cost.md from that. */
import "../support/setup.ts";
import { once } from "node:events";
import { createServer } from "node:http";
import { encodeReport } from "../../core/storage/reports/report.ts";
import { DAY_MS, daysAgo } from "../support/aged-logs.ts";
import { logReport, report, reportKey } from "../support/alerts.ts";
import { customMetricsOf } from "../support/cloud/metrics.ts";
import { synthesize } from "../support/cloud/template.ts";
import { Cloud } from "../support/cloud.ts";
import { S3Server } from "../support/s3-server.ts";
import { execute, ROOT, Sandbox } from "../support/sandbox.ts";
import { billRows, LOG_MB } from "./cost-bill.ts";

const KINDS = ["access", "json", "access", "json", "access", "json", "access", "json"];
const WRITES = ["PutObject", "PutObjectTagging", "ListObjectsV2"];

const SMALL_FLEET = 10;
const STREAMS = 10;

/** A run makes these requests however many archives it handles, so they are priced with the scheduled runs. */
const isForWholeRun = ({ operation, key }) =>
  operation === "ListObjectsV2" || /^state\/(\w+\.json$|columns\/)/.test(key);

/**
 * Requests by price class, and processor time, divided by `times` archives. The time includes the test server's own.
 * `coldReads` are those of `reads` that ask for an object in GLACIER_IR.
 */
async function usageOf({ server, bucket }, times, work, isLeftOut = () => false) {
  server.requests.length = 0;
  server.intercept = (request) => {
    request.tier = bucket.objects.get(request.key)?.storageClass;
  };
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  const requests = server.requests.filter((request) => !isLeftOut(request));
  const reads = requests.filter(({ operation }) => !WRITES.includes(operation) && operation !== "DeleteObject");
  return {
    writes: requests.filter(({ operation }) => WRITES.includes(operation)).length / times,
    reads: reads.length / times,
    coldReads: reads.filter(({ tier }) => tier === "GLACIER_IR").length / times,
    cpuSeconds: (user + system) / 1e6 / times,
  };
}

async function writeLogs(box) {
  for (const [seed, kind] of KINDS.entries()) {
    const args = ["test/tools/make-log.cjs", kind, String(LOG_MB), String(seed + 1), daysAgo(1).toISOString()];
    box.write(`${kind}/${seed}.log`, (await execute(process.execPath, args, { cwd: ROOT })).bytes);
  }
}

/** What the stack does with the hourly report of a host with ten logs. The host's own upload is added. */
async function measureReport(cloud) {
  const logs = Array.from({ length: STREAMS }, (_, at) => logReport({ path: `/var/log/app${at}.log` }));
  const send = async () => {
    for (let at = 0; at < SMALL_FLEET; at++) {
      const hostReport = report({ host: `web${at}`, atMs: Date.now() + cloud.aheadMs, logs });
      cloud.bucket.put(reportKey(hostReport), encodeReport(hostReport));
    }
    await cloud.settle();
  };
  await send();
  const usage = await usageOf(cloud, SMALL_FLEET, send);
  return { ...usage, writes: usage.writes + 1 };
}

/** One run of each scheduled function with nothing to do, in a small fleet. The watchdog's includes the notify function. */
async function measureSchedules(cloud, box) {
  for (let at = new Set(KINDS).size; at < STREAMS; at++)
    await box.ok("import", box.write(`other-${at}.log`, `line ${at}\n`), "--stream", `other${at}`);
  await cloud.settle();
  const schedules = [];
  for (const { name, ScheduleExpression } of cloud.template.all("AWS::Events::Rule")) {
    if (!ScheduleExpression) continue;
    const [functionName] = name.split("/");
    const run = async () => {
      await cloud.tick(functionName);
      await cloud.settle();
    };
    await run();
    const minutes = Number(/\d+/.exec(ScheduleExpression)) * (ScheduleExpression.includes("hour") ? 60 : 1);
    const memoryMb = cloud.function(functionName).resource.MemorySize;
    schedules.push({ name: functionName, minutes, memoryMb, ...(await usageOf(cloud, 1, run)) });
  }
  return schedules;
}

/** What CloudWatch bills in a template: alarms, dashboards, and the custom metrics that those use. */
function countMonitoring(template) {
  const [alarms, dashboards] = ["Alarm", "Dashboard"].map((type) => template.all(`AWS::CloudWatch::${type}`));
  return { alarms: alarms.length, dashboards: dashboards.length, metrics: customMetricsOf(template).size };
}

async function measure(cloud, box) {
  const { bucket } = cloud;
  // The functions are started first, so that loading them is not counted.
  await cloud.settle();
  await cloud.tick("Retention");
  await cloud.tick("Rollup");
  await cloud.tick("Columns");
  const importAll = async () => {
    for (const kind of new Set(KINDS)) await box.ok("import", "--stream", kind, box.path(kind));
  };
  const ship = await usageOf(cloud, KINDS.length, importAll, isForWholeRun);
  // The test bucket delivers the newest event first, which would make each archive look like the end of a gap.
  bucket.events.reverse();
  const index = await usageOf(cloud, KINDS.length, () => cloud.settle());
  const bytesIn = (folder) => bucket.keys(folder).reduce((sum, key) => sum + bucket.objects.get(key).body.length, 0);
  const waitingBytes = bytesIn("rollups/waiting/") / KINDS.length;
  const rollup = await usageOf(cloud, KINDS.length, () => cloud.tick("Rollup"), isForWholeRun);
  const columns = await usageOf(cloud, KINDS.length, () => cloud.tick("Columns"), isForWholeRun);
  const entries = bucket.keys("catalog/").filter((key) => !key.startsWith("catalog/_"));
  const lines = entries.reduce((sum, key) => sum + JSON.parse(bucket.objects.get(key).body).lines, 0) / KINDS.length;
  const meanBytes = (folder) => bytesIn(folder) / KINDS.length;
  const sizes = {
    indexSizes: bucket.keys("index/").map((key) => bucket.objects.get(key).body.length),
    archiveBytes: meanBytes("archives/"),
    indexBytes: meanBytes("index/"),
    entryBytes: meanBytes("catalog/"),
    rollupBytes: meanBytes("rollups/"),
    columnBytes: meanBytes("columns/"),
    waitingBytes,
    lines,
  };
  const age = async (...steps) => {
    for (const days of steps) {
      cloud.aheadMs += days * DAY_MS;
      await cloud.tick("Retention");
      bucket.runLifecycle();
      await cloud.settle();
    }
  };
  let taggedShare = 0;
  const liveAYear = async () => {
    await age(0, 32, 4);
    const tagged = bucket.keys("archives/").filter((key) => Object.keys(bucket.objects.get(key).tags).length > 0);
    taggedShare = tagged.length / KINDS.length;
    await age(335, 4);
  };
  const retention = await usageOf(cloud, KINDS.length, liveAYear, isForWholeRun);
  const tiers = bucket.keys("archives/").map((key) => bucket.objects.get(key).storageClass);
  if (tiers.some((tier) => tier !== "DEEP_ARCHIVE")) throw new Error(`the archives ended in ${tiers}`);
  const indexTiers = bucket.keys("index/").map((key) => bucket.objects.get(key).storageClass);
  const steps = { ship, index, rollup, columns, retention, report: await measureReport(cloud) };
  return { indexTiers, taggedShare, ...steps, schedules: await measureSchedules(cloud, box), ...sizes };
}

/** Gives rows of `{ measure, result, target }`. */
export async function benchCost() {
  const [box, server] = [new Sandbox(), await new S3Server().start()];
  Object.assign(box.env, server.env);
  const cloud = new Cloud(await synthesize("", undefined, box), server);
  const logsSink = createServer((request, response) => request.resume().on("end", () => response.end("{}")));
  await once(logsSink.listen(0, "127.0.0.1"), "listening");
  cloud.env.AWS_ENDPOINT_URL_CLOUDWATCH_LOGS = `http://127.0.0.1:${logsSink.address().port}`;
  cloud.eventCopies = 1;
  server.authorize = () => true;
  try {
    await writeLogs(box);
    const measured = await measure(cloud, box);
    const basic = countMonitoring(cloud.template);
    const full = countMonitoring(await synthesize("stack: { monitoring: full }", undefined, box));
    return billRows(measured, { basic, full }).map(([measure, result]) => ({ measure, result, target: "" }));
  } finally {
    await Promise.all([cloud.stop(), server.stop()]);
    logsSink.close();
    box.remove();
  }
}

if (import.meta.main) for (const { measure, result } of await benchCost()) console.log(`| ${measure} | ${result} |`);
