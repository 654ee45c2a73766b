import { expect, test } from "vitest";
import { dispatch } from "../../../../core/monitoring/alerts/dispatch.ts";
import { thresholdsOf } from "../../../../core/monitoring/alerts/thresholds.ts";
import { readReports } from "../../../../core/monitoring/fleet/read-reports.ts";
import { advanceCensus } from "../../../../core/monitoring/metrics/census.ts";
import { encodeReport } from "../../../../core/storage/reports/report.ts";
import { S3Store } from "../../../../core/storage/store/s3.ts";
import { receiver, report, reportKey } from "../../../support/alerts.ts";
import { s3Server } from "../../../support/s3-server.ts";

const limits = thresholdsOf(undefined);

async function bucket() {
  const server = await s3Server();
  return { server, store: new S3Store({ kind: "s3", bucket: "logs", prefix: "" }, { endpoint: server.endpoint }) };
}

function send({ bucket }, fields) {
  const sent = report(fields);
  bucket.put(reportKey(sent), encodeReport(sent));
}

test("readers and dispatchers that overlap count each report once and send each message once", async () => {
  const [{ server, store }, hook, heard] = [await bucket(), await receiver(), []];
  for (let at = 0; at < 20; at++) send(server, { atMs: 1e12 + at, failures: at > 4 && at < 15 ? ["f"] : [] });
  const onReports = async (reports) => void heard.push(...reports.map(({ atMs }) => atMs - 1e12));
  const thrice = (work) => Promise.all([work(), work(), work()]);
  await thrice(() => readReports(store, { limits, onReports }));
  await thrice(() => dispatch(store, { limits, targets: [{ type: "webhook", name: "a", url: { value: hook.url } }] }));
  expect(heard.sort((a, b) => a - b)).toEqual([...Array(20).keys()]);
  expect(hook.news()).toEqual(["firing rotation-failed", "resolved rotation-failed"]);
  expect([...server.bucket.keys("reports/"), ...server.bucket.keys("state/alerts/inbox/")]).toEqual([]);
});

test("a reader that fails between a host's state and its note loses neither the alert nor the report", async () => {
  const { server, store } = await bucket();
  send(server, { failures: ["f"] });
  server.authorize = ({ key }) => !key.includes("inbox");
  expect(await readReports(store, { limits })).toHaveLength(1);
  server.authorize = () => true;
  const heard = [];
  await readReports(store, { limits, onReports: async (reports) => void heard.push(...reports) });
  expect((await dispatch(store, { limits, targets: [] })).alerts).toMatchObject([{ rule: "rotation-failed" }]);
  expect(heard).toHaveLength(1);
});

test("a count that runs out of time carries on where it stopped", async () => {
  const { server, store } = await bucket();
  for (const name of ["a", "b"]) server.bucket.put(`archives/${name}`, Buffer.alloc(10));
  server.bucket.transition("archives/b");
  expect([await advanceCensus(store, 0), await advanceCensus(store, 0)]).toEqual([undefined, undefined]);
  expect(await advanceCensus(store, 0)).toMatchObject({ archives: 2, tiers: { STANDARD: 10, DEEP_ARCHIVE: 10 } });
});
