/** Reports, metrics and alerts through the synthesized stack, with doubled events and every call judged by its policies. */
import { expect, test } from "vitest";
import { encodeReport } from "../../core/storage/reports/report.ts";
import { importAged } from "../support/aged-logs.ts";
import { CALM, FAILING_SCRIPT, HOUR_MS, logReport, receiver, report, reportKey, withLog } from "../support/alerts.ts";
import { customMetricsOf } from "../support/cloud/metrics.ts";
import { deploy } from "../support/cloud.ts";
import { ServiceError } from "../support/json-service.ts";
import { jsonLines } from "../support/sandbox.ts";
import { sized } from "../support/scale.ts";

async function alertingCloud(more = "") {
  const targets = "[{ type: webhook, url: { secret: cordwood/hook } }, { type: sns, email: ops@example.com }]";
  const [cloud, hook] = [await deploy(`alerts: ${targets}\nalert_rules: { ${CALM} }\n${more}`), await receiver()];
  cloud.secrets.values["cordwood/hook"] = hook.url;
  const news = async () => {
    await cloud.settle();
    return hook.news();
  };
  const watch = async (hours = 0) => {
    cloud.aheadMs += hours * HOUR_MS;
    await cloud.tick("Watchdog");
    return news();
  };
  const records = () =>
    cloud.logs.group(cloud.template.output("HistoryLogGroup")).events.map(({ message }) => JSON.parse(message));
  const send = (fields) => cloud.bucket.put(reportKey(report(fields)), encodeReport(report(fields)));
  return { cloud, hook, news, watch, records, send };
}

/** Each series that a record makes, as a dashboard spells it. */
function seriesOf(record) {
  if (!record._aws) return [];
  const [{ Namespace, Dimensions, Metrics }] = record._aws.CloudWatchMetrics;
  const numbers = Metrics.filter(({ Name }) => Number.isFinite(record[Name]));
  return numbers.flatMap(({ Name }) =>
    Dimensions.map((names) => [Namespace, Name, ...names.flatMap((name) => [name, record[name]])].join()),
  );
}

test("a host's failure, silence and retirement, and every metric that the dashboard and the alarms use", async () => {
  const { cloud, news, watch, records } = await alertingCloud(
    "stack: { prefix: team, kms_key: true, monitoring: full }",
  );
  const [host, operator] = [
    withLog(cloud.machine("web1", "ConfinedHostPolicy"), FAILING_SCRIPT),
    cloud.machine("bob", "OperatorPolicy"),
  ];
  await host.run("-f");
  expect(await news()).toEqual(["firing rotation-failed"]);
  host.configure("");
  host.append("two\n");
  await host.run("-f");
  expect([...(await news()), ...(await watch())]).toEqual(["resolved rotation-failed"]);
  expect(records().reduce((sum, { Rotations = 0 }) => sum + Rotations, 0)).toBe(2);
  expect(cloud.bucket.keys("team/reports/")).toEqual([]);

  await host.run("-f");
  await operator.ok("maintain");
  expect(cloud.bucket.keys("team/reports/")).toHaveLength(1);
  await news();
  expect([...(await watch(4)), ...(await watch(4))]).toEqual(["firing host-silent"]);
  const { stdout } = await cloud.machine("ann", "ReaderPolicy").ok("status", "--fleet", "--json");
  expect(jsonLines(stdout)).toMatchObject([{ host: "web1" }, { rule: "host-silent" }, { archives: 2 }]);
  await operator.ok("alert", "retire", "web1");
  expect(await news()).toEqual(["resolved host-silent"]);
  expect(cloud.sns.published.map(({ Subject }) => /\[(\w+)\]/.exec(Subject)[1])).toEqual([
    "CRITICAL",
    "RESOLVED",
    "CRITICAL",
    "RESOLVED",
  ]);

  const used = customMetricsOf(cloud.template);
  expect(used).toEqual(new Set(records().flatMap(seriesOf)));
  expect(used.size).toBe(18);
  const callers = cloud.iam.calls.map(({ caller }) => caller);
  expect(callers).toEqual(expect.arrayContaining(["Report", "Watchdog", "Notify", "Index"]));
});

test("a fleet that fails together makes one message and no more metrics", async () => {
  const { cloud, hook, news, records, send } = await alertingCloud("stack: { monitoring: full }");
  // The other tests judge these calls; here that would take most of the time.
  cloud.iam.allows = async () => true;
  const hosts = sized(100, 1000);
  for (let at = 0; at < hosts; at++) send({ host: `web${at}`, atMs: Date.now(), failures: ["no space"] });
  const notify = cloud.template.one("AWS::Lambda::EventSourceMapping", "Notify");
  expect(notify.MaximumBatchingWindowInSeconds).toBe(20);
  expect(await news()).toEqual(["firing rotation-failed"]);
  expect(hook.last).toMatchObject({ count: hosts, hostCount: hosts });
  expect(new Set(records().flatMap(seriesOf)).size).toBe(5);
});

test("reports outlast CloudWatch's outage, a missed event and being a month late, and a bad one harms no other", async () => {
  const { cloud, news, watch, records, send } = await alertingCloud("metrics: { per_host: true }");
  const times = [720, 200, 30, -5].map((hours) => Date.now() - hours * HOUR_MS);
  for (const atMs of times) send({ atMs, logs: [logReport({ rotations: 1 })] });
  cloud.logs.intercept = ({ caller }) => {
    if (caller === "Report") throw new ServiceError("AccessDeniedException");
  };
  cloud.bucket.put("reports/db1/x.json", Buffer.from("{"));
  cloud.queue("Report/Queue").send("poison");
  expect(await news()).toEqual(["firing report-unreadable"]);
  expect(cloud.bucket.keys("reports/")).toHaveLength(4);
  await watch();
  const rotations = records().filter(({ event }) => event === "rotation");
  expect(rotations.map(({ at }) => Date.parse(at)).sort()).toEqual(times);
  expect(rotations.filter(({ at, _aws }) => _aws.Timestamp === Date.parse(at))).toHaveLength(2);
  expect(seriesOf(rotations[0])).toContain("Cordwood,Rotations,Archive,s3://logs,Host,web1");
});

test("archives that are thawed, removed and damaged, and a target that is down for a while", async () => {
  const { cloud, hook, news, watch, records } = await alertingCloud();
  await importAged(cloud.machine("web1", "HostPolicy"), "api", [30, 20, 10]);
  expect([...(await news()), ...(await watch(2))]).toEqual([]);
  const [first, second] = cloud.bucket.keys("archives/");
  cloud.bucket.transition(first);
  await cloud.machine("bob", "OperatorPolicy").ok("restore", "--until", "25d", "--yes");
  cloud.bucket.finishRestores();
  expect([...(await news()), ...(await watch(13))]).toEqual(["firing restore-ready"]);

  const { body } = cloud.bucket.objects.get(second);
  cloud.bucket.delete(second);
  expect([...(await news()), ...(await watch())]).toEqual(["firing chain-broken"]);
  cloud.bucket.put(second, body);
  expect([...(await news()), ...(await watch())]).toEqual(["resolved chain-broken"]);

  hook.answer = () => ({ status: 429, headers: { "retry-after": "300" } });
  cloud.bucket.put(second.replace(/-0001-./, "-0002-0"), body.subarray(0, 40));
  expect([...(await news()), ...(await watch(0.05))]).toEqual([]);
  hook.answer = () => ({});
  expect(await watch(0.05)).toEqual(["firing archive-damaged"]);
  expect(hook.requests.filter(({ json }) => json.data.rule === "archive-damaged")).toHaveLength(2);

  // Basic monitoring pays for the one metric that an alarm watches, and keeps the other values as history.
  expect(new Set(records().flatMap(seriesOf))).toEqual(customMetricsOf(cloud.template));
  expect([...customMetricsOf(cloud.template)]).toEqual(["Cordwood,FailingTargets,Archive,s3://logs"]);
  expect(records()).toContainEqual(expect.objectContaining({ FailingTargets: 1, _aws: expect.anything() }));
  expect(records().filter((record) => "TimeToSearchable" in record)).toHaveLength(3);
});

test("each of the stack's alarms goes straight to SNS, and through the notify function to the other targets", async () => {
  const { cloud, news } = await alertingCloud("stack: { monitoring: full }");
  const [alarms, topic] = [cloud.template.all("AWS::CloudWatch::Alarm"), cloud.template.output("AlertTopicArn")];
  for (const alarm of alarms) expect(alarm).toMatchObject({ AlarmActions: [topic], OKActions: [topic] });
  const names = ["NotifyErrors", "NotifyDeadLetters", "IndexQueueAge", "RetentionNotRun", "WatchdogNotRun"];
  expect(alarms.map(({ name }) => name)).toEqual(expect.arrayContaining(names.map((name) => `${name}Alarm`)));
  expect(cloud.template.one("AWS::SNS::TopicPolicy").PolicyDocument.Statement).toContainEqual(
    expect.objectContaining({ Effect: "Allow", Principal: { Service: "cloudwatch.amazonaws.com" } }),
  );
  expect(cloud.template.one("AWS::SNS::Subscription").Endpoint).toBe("ops@example.com");

  const { EventPattern, Targets } = cloud.template.one("AWS::Events::Rule", "AlarmChanges");
  const change = (value, minute, previous = "INSUFFICIENT_DATA") => {
    const detail = {
      alarmName: EventPattern.detail.alarmName[0].padStart(255, "LongStackName-"),
      previousState: { value: previous },
      state: { value, reason: "r", timestamp: `2026-03-01T10:0${minute}:00.000+0000` },
    };
    cloud.queue(Targets[0].Arn).send(JSON.stringify({ "detail-type": EventPattern["detail-type"][0], detail }));
    return news();
  };
  expect(await change("INSUFFICIENT_DATA", 0)).toEqual([]);
  expect([...(await change("ALARM", 1)), ...(await change("ALARM", 1))]).toEqual(["firing stack-alarm"]);
  expect([...(await change("OK", 2)), ...(await change("ALARM", 1))]).toEqual(["resolved stack-alarm"]);
  cloud.aheadMs += HOUR_MS;
  expect(await change("INSUFFICIENT_DATA", 3, "OK")).toEqual(["firing stack-alarm"]);
  expect(cloud.sns.published).toEqual([]);
});

test("a secret that is written in the settings never reaches the template", async () => {
  const target = (more) => `alerts: [{ type: slack, url: "https://127.0.0.1/s3cret", ${more} }]`;
  await expect(deploy(target(""))).rejects.toThrow("not in Secrets Manager");
  expect(JSON.stringify((await deploy(target("direct: true"))).template.json)).not.toContain("s3cret");
});
