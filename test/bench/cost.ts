/** Measures what an archive takes on its way through the stack, and works out the bills in docs/cost.md from that. */
import "../support/setup.ts";
import { DAY_MS, daysAgo } from "../support/aged-logs.ts";
import { synthesize } from "../support/cloud/template.ts";
import { Cloud } from "../support/cloud.ts";
import { S3Server } from "../support/s3-server.ts";
import { execute, ROOT, Sandbox } from "../support/sandbox.ts";
import { billRows, LOG_MB } from "./cost-bill.ts";

const KINDS = ["access", "json", "access", "json", "access", "json"];
const WRITES = ["PutObject", "PutObjectTagging", "ListObjectsV2"];

/** Requests by price class, and processor time, for each archive. The time includes the test server's own. */
async function perArchive({ server }, work) {
  server.requests.length = 0;
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  const count = (test) => server.requests.filter(test).length / KINDS.length;
  return {
    writes: count(({ operation }) => WRITES.includes(operation)),
    reads: count(({ operation }) => !WRITES.includes(operation) && operation !== "DeleteObject"),
    cpuSeconds: (user + system) / 1e6 / KINDS.length,
  };
}

async function writeLogs(box) {
  for (const [seed, kind] of KINDS.entries()) {
    const args = ["test/tools/make-log.cjs", kind, String(LOG_MB), String(seed + 1), daysAgo(1).toISOString()];
    box.write(`logs/${kind}-${seed}.log`, (await execute(process.execPath, args, { cwd: ROOT })).bytes);
  }
}

async function measure(cloud, box) {
  const { bucket } = cloud;
  // Both functions are started first, so that loading them is not counted.
  await cloud.settle();
  await cloud.tick("Retention");
  const ship = await perArchive(cloud, () => box.ok("import", box.path("logs")));
  const index = await perArchive(cloud, () => cloud.settle());
  const meanBytes = (folder) =>
    bucket.keys(folder).reduce((sum, key) => sum + bucket.objects.get(key).body.length, 0) / KINDS.length;
  const sizes = {
    archiveBytes: meanBytes("archives/"),
    indexBytes: meanBytes("index/"),
    entryBytes: meanBytes("catalog/"),
  };
  const retention = await perArchive(cloud, async () => {
    for (const days of [0, 32, 4, 335, 4]) {
      cloud.aheadMs += days * DAY_MS;
      await cloud.tick("Retention");
      bucket.runLifecycle();
      await cloud.settle();
    }
  });
  const tiers = bucket.keys("archives/").map((key) => bucket.objects.get(key).storageClass);
  if (tiers.some((tier) => tier !== "DEEP_ARCHIVE")) throw new Error(`the archives ended in ${tiers}`);
  return { ship, index, retention, ...sizes };
}

/** Gives rows of `{ measure, result, target }`. */
export async function benchCost() {
  const [box, server] = [new Sandbox(), await new S3Server().start()];
  Object.assign(box.env, server.env);
  const cloud = new Cloud(await synthesize("", undefined, box), server);
  cloud.eventCopies = 1;
  server.authorize = () => true;
  try {
    await writeLogs(box);
    return billRows(await measure(cloud, box)).map(([measure, result]) => ({ measure, result, target: "" }));
  } finally {
    await Promise.all([cloud.stop(), server.stop()]);
    box.remove();
  }
}

if (import.meta.main) for (const { measure, result } of await benchCost()) console.log(`| ${measure} | ${result} |`);
