/**
 * Every function meets every kind of key that it can touch, under a prefix that events must encode. The policies must
 * allow each call, and allow nothing that no call needed. A new key or grant therefore needs a step here.
 */
import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { entryKey } from "../../core/storage/catalog/keys.ts";
import { DAY_MS, daysAgo, importAged, listed, stampedLog } from "../support/aged-logs.ts";
import { CALM, FAILING_SCRIPT, HOUR_MS, receiver, withLog } from "../support/alerts.ts";
import { serveAuthority } from "../support/authority.ts";
import { deploy } from "../support/cloud.ts";
import { newKey } from "../support/encryption.ts";
import { seeded } from "../support/random.ts";
import { jsonLines } from "../support/sandbox.ts";
import { sourceBucket } from "../support/source-bucket.ts";
import { CERTIFICATE } from "../support/tls.ts";

const PREFIX = "env=prod/";
const SCHEDULED = ["Sweep", "Rollup", "Columns", "Notary", "Watchdog", "Live", "Retention"];

async function stackWithEverything() {
  const [authority, hook] = [await serveAuthority(() => 503), await receiver()];
  const settingsWith = (rule = "") => `
stack: { prefix: ${PREFIX}, identity_secret: cordwood/identity }
parsers: { stream: app, extract: "took <duration_ms>ms" }
retention: [{ tiers: { GLACIER_IR: 30d }, expire: 1y }]
sources: { s3: "s3://shipped/app/" }
notary: { url: "${authority.url}", ca: ${CERTIFICATE} }
alerts: { type: webhook, url: { secret: cordwood/hook } }
alert_rules: { ${CALM}, content: [{ name: oom, terms: oom, window: 1d }, ${rule}] }`;
  const cloud = await deploy(settingsWith());
  cloud.eventCopies = 1;
  cloud.secrets.values["cordwood/hook"] = hook.url;
  const tickAll = async (afterMs = 0) => {
    cloud.aheadMs += afterMs;
    await cloud.settle();
    for (const name of SCHEDULED) await cloud.tick(name);
    await cloud.settle();
  };
  return { cloud, hook, tickAll, settingsWith, keys: (folder) => cloud.bucket.keys(PREFIX + folder) };
}

/** Each action on a pattern of keys that a function's policy allows, and that none of its calls has used. */
function unusedGrants({ template, iam }) {
  return template.all("AWS::IAM::Policy").flatMap(({ name, PolicyDocument }) => {
    const [caller] = name.split("/");
    const grants = PolicyDocument.Statement.flatMap(({ Action, Resource }) =>
      [Action].flat().flatMap((action) => [Resource].flat().map((pattern) => ({ action, pattern }))),
    );
    const isUsed = ({ action, pattern }) =>
      iam.calls.some(
        (call) => call.caller === caller && call.action === action && call.resource.startsWith(pattern.split("*")[0]),
      );
    return grants
      .filter((grant) => grant.action.startsWith("s3:") && !isUsed(grant))
      .map(({ action, pattern }) => `${caller} ${action} ${pattern.split(PREFIX)[1]}`);
  });
}

/** The names under state/ that the functions' code mentions, and that no call has touched. */
function untouchedState({ template, iam }) {
  const functions = template.all("AWS::Lambda::Function");
  const code = functions.map(({ asset }) => fs.readFileSync(join(asset, "index.mjs")));
  const names = new Set(code.join().match(/(?<=["`])state\/[\w.-]+/g));
  const calls = iam.calls.filter(({ caller }) => functions.some(({ name }) => name.startsWith(`${caller}/`)));
  return [...names].filter((name) => !calls.some(({ resource }) => resource.includes(PREFIX + name))).sort();
}

test("each function may touch every key that it needs, and no other", async () => {
  const { cloud, hook, tickAll, settingsWith, keys } = await stackWithEverything();
  const [key, operator] = [newKey(), cloud.machine("bob", "OperatorPolicy")];
  const web1 = withLog(cloud.machine("web1", "ConfinedHostPolicy"), FAILING_SCRIPT);
  web1.settings(`${web1.read("cordwood.yaml")}\nlive: 1s\nlogs: { match: "secret*", encrypt: ${key.recipient} }\n`);
  cloud.secrets.values["cordwood/identity"] = newKey().secret;
  await cloud.tick("Retention");

  // Archives of every kind, indexed by their events: old, large, encrypted, and the rotation of a log with live lines.
  const random = seeded(1);
  const manyWords = Array.from({ length: 200_000 }, () => random.between(0, 2 ** 40).toString(16)).join("\n");
  const localTime = `${daysAgo(40).toISOString().slice(0, 19).replace("T", " ")} paid\n`;
  const importLog = (name, text, age) =>
    web1.ok("import", "--stream", name, web1.write(`in/${name}`, text, daysAgo(age)));
  await importAged(web1, "api", [3, 2, 1]);
  await importLog("large", `${manyWords}\n`, 1);
  await importLog("local", localTime, 1);
  for (const name of ["secret1", "secret2"]) await importLog(name, stampedLog(daysAgo(50), name), 1);
  await web1.run();
  await cloud.settle();
  await cloud.tick("Watchdog");
  await web1.run("--force");
  await cloud.settle();
  expect(await listed(operator)).toHaveLength(8);
  expect(keys("catalog/api/")).toHaveLength(3);
  expect(hook.news()).toEqual(["firing rotation-failed"]);
  await operator.ok("redate", "--stream", "local", "--timezone", "Asia/Tokyo");
  await operator.ok("hold", "add", "--stream", "api", "--reason", "audit");
  await tickAll();

  // The identity arrives late. A repeated event finds one encrypted archive, and the sweep the other.
  cloud.secrets.values["cordwood/identity"] = key.secret;
  cloud.aheadMs += HOUR_MS;
  cloud.bucket.events.push({ name: "ObjectCreated:Put", key: keys("archives/secret1/")[0] });
  await cloud.settle();
  expect(keys("index/secret")).toHaveLength(1);
  await importLog("secret3", stampedLog(daysAgo(1), "rolled up from its index"), 1);
  await tickAll();

  // Events and an entry are lost, an archive is removed, and the host dies with live lines that no archive has.
  web1.configure("");
  await importLog("swept", `${stampedLog(daysAgo(50), "oom")}${manyWords}\n`, 1);
  await importLog("swept-late", stampedLog(daysAgo(5), "paid"), 3);
  for (const flags of [[], ["--force"], ...Array(8).fill([])]) {
    web1.aheadMs += 2000;
    web1.append("oom\n");
    await web1.run(...flags);
  }
  const [, removed, next] = keys("archives/api/");
  const { body } = cloud.bucket.objects.get(removed);
  cloud.bucket.delete(`${PREFIX}${entryKey(next.slice(PREFIX.length))}`);
  cloud.bucket.events = [];
  cloud.bucket.delete(removed);
  cloud.bucket.put(`${PREFIX}state/sweep.json`, Buffer.from('{ "version": 1, "after": "archives/" }'));
  await cloud.tick("Sweep");
  await tickAll();
  cloud.bucket.put(removed, body);

  // An archive is gone just as the watchdog reads its lines, and the watchdog asks whether it has expired.
  await importLog("vanishing", stampedLog(new Date(), "oom"), 0);
  await cloud.settle();
  const isCounting = ({ accessKey, operation, key }) =>
    accessKey === "Watchdog" && operation === "GetObject" && key.includes("archives/vanishing/");
  cloud.server.intercept = (request) => (isCounting(request) ? { status: 404, code: "NoSuchKey" } : undefined);
  await expect(cloud.tick("Watchdog")).rejects.toThrow("has not counted");
  cloud.server.intercept = () => undefined;

  // A rule is added, whose windows reach back into the roll-ups, and removed again.
  await cloud.redeploy(settingsWith('{ name: daily, query: "* | stats count()", window: 7d }'));
  await cloud.tick("Watchdog");
  await cloud.redeploy(settingsWith());
  await cloud.tick("Watchdog");
  expect(keys("state/alerts/content/")).toHaveLength(1);

  const state = { value: "ALARM", timestamp: new Date().toISOString() };
  const alarm = { "detail-type": "CloudWatch Alarm State Change", detail: { alarmName: "a", state } };
  cloud.queue("Notify/Queue").send(JSON.stringify(alarm));

  // The dead host's lines are salvaged. It comes back, archives them again, and is retired.
  await tickAll(25 * HOUR_MS);
  expect(keys("live/")).toEqual([]);
  await web1.run("--force");
  await tickAll();
  await operator.ok("alert", "retire", "web1");

  // Everything moves, and then expires. Where the events are lost, Retention keeps the catalog.
  const expire = async (days, areEventsLost) => {
    await tickAll(days * DAY_MS);
    cloud.bucket.runLifecycle();
    if (areEventsLost) cloud.bucket.events = [];
    await tickAll(4 * DAY_MS);
  };
  await expire(40, true);
  await expire(400);
  expect([keys("state/times/"), keys("archives/").length]).toEqual([[], 3]);
  await operator.ok("redate", "--stream", "api", "--timezone", "Asia/Tokyo");
  const [{ id }] = jsonLines((await operator.ok("hold", "list", "--json")).stdout);
  const holds = cloud.bucket.objects.get(`${PREFIX}state/holds.json`).body;
  await operator.ok("hold", "release", id);
  await cloud.tick("Retention");
  // A hold that the operator's command was killed too early to act on: Retention takes the expiries back.
  cloud.bucket.put(`${PREFIX}state/holds.json`, holds);
  await tickAll(4 * DAY_MS);
  await operator.ok("hold", "release", id);
  await expire(1, true);
  expect([keys("state/times/"), keys("archives/")]).toEqual([[], []]);

  // Another bucket has an object to archive as it is, and one to encrypt.
  const shipped = sourceBucket(cloud.server, "shipped");
  await cloud.redeploy(`${settingsWith()}\nlogs: { match: "secret*", encrypt: ${key.recipient} }`);
  for (const name of ["plain", "secret"]) shipped.write(`app/${name}.log`, "paid\n");
  await cloud.tick("Buckets");
  expect(keys("archives/app.")).toHaveLength(2);

  // The Live function may read the cover records that it lists and writes.
  expect.soft(unusedGrants(cloud).filter((grant) => grant !== "Live s3:GetObject state/live/*")).toEqual([]);
  // The S3 store names these for `doctor`, and for servers other than AWS.
  expect(untouchedState(cloud)).toEqual(["state/condition-test", "state/doctor", "state/locks"]);
});
