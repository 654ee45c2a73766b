import { expect, test } from "vitest";
import { readProgress } from "../../../../core/intake/buckets/follow-sources.ts";
import { dateInKey } from "../../../../core/intake/buckets/key-dates.ts";
import { namesOfObject } from "../../../../core/intake/buckets/layouts.ts";
import {
  bucketCheckpointPlace,
  readChain,
  readReceipts,
  receiptPlaceOf,
} from "../../../../core/intake/buckets/receipts.ts";
import { bucketPrefixOf } from "../../../../core/storage/store/bucket-prefix.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { readDocument } from "../../../../core/storage/store/documents.ts";
import { ROOT } from "../../../support/sandbox.ts";

const A = "111122223333";
const folder = (service) => `edge/AWSLogs/${A}/${service}/eu-west-1/2026/03/01/`;
const balancer = (start, rest) =>
  `${folder("elasticloadbalancing")}${start}${A}_elasticloadbalancing_eu-west-1_${rest}`;
const FLOW = `${A}_vpcflowlogs_eu-west-1_fl-0a1b_20260301T0005Z_9f.log.gz`;

test.each([
  [balancer("", "app.shop-eu.0f1e_20260301T0005Z_192.0.2.1_k2.log.gz"), "alb.shop-eu", A],
  [balancer("conn_log.", "app.shop.0f1e_20260301T0005Z_192.0.2.1_k2.log.gz"), "alb-connections.shop", A],
  [balancer("conn_log_", "app.shop.0f1e_20260301T0005Z_192.0.2.1_k2.log.gz"), "alb-connections.shop", A],
  [balancer("health_check_log_", "app.shop.0f1e_20260301T0005Z_192.0.2.1_k2.log.gz"), "alb-health.shop", A],
  [balancer("", "net.mail.0f1e_20260301T0005Z_k2.log.gz"), "nlb.mail", A],
  [balancer("", "old-shop_20260301T0005Z_192.0.2.1_k2.log"), "elb.old-shop", A],
  [
    `AWSLogs/o-a1b2c3/${A}/CloudTrail/eu-west-1/2026/03/01/${A}_CloudTrail_eu-west-1_20260301T0005Z_k.json.gz`,
    "cloudtrail",
    A,
  ],
  [
    `${folder("CloudTrail-Insight")}${A}_CloudTrail-Insight_eu-west-1_20260301T0005Z_k.json.gz`,
    "cloudtrail-insight",
    A,
  ],
  [folder("vpcflowlogs") + FLOW, "vpcflowlogs.fl-0a1b", A],
  [
    `AWSLogs/aws-account-id=${A}/aws-service=vpcflowlogs/aws-region=eu-west-1/year=2026/month=03/day=01/hour=00/${FLOW}`,
    "vpcflowlogs.fl-0a1b",
    A,
  ],
  [
    `AWSLogs/${A}/WAFLogs/eu-west-1/acl/2026/03/01/00/05/${A}_waflogs_eu-west-1_acl_20260301T0005Z_9f.log.gz`,
    "aws.WAFLogs",
    A,
  ],
  ["cdn/E2ABCDEF012345.2026-03-01-10.a1b2c3d4.gz", "cloudfront.E2ABCDEF012345"],
  ["access2026-03-01-10-00-05-0123456789ABCDEF", "s3-access"],
  [`access/${A}/eu-west-1/pictures/2026/03/01/2026-03-01-00-00-00-0123456789ABCDEF`, "s3-access.pictures", A],
  ["fluent-bit-logs/app.web/2026/03/01/10/00/05-objectQx7aB2cD", "fluent-bit.app.web"],
  ["fluent-bit-logs/kube.var.log.containers.web-5d-x2_shop_nginx-0a1b.log/2026/03/01/10/00/05", "fluent-bit.shop"],
  ["date=2026-03-01/1772359200-0b1c2d3e-aaaa-4bbb-8ccc-0123456789ab.log.gz", "bucket"],
  ["app=shop/date=2026-03-01/hour=10/1772359200-0b1c.log.zst", "shop"],
  ["shop/1772359200-0b1c.log.gz", "shop"],
  ["year=2026/month=03/day=01/pay/abcdefab-aaaa-4bbb.json", "pay"],
  ["backup/web1/error.log-20260301.gz", "backup.web1.error"],
])("%s is named and dated", (key, stream, host = "bucket") => {
  expect(namesOfObject("bucket", key)).toEqual({ stream, host });
  const date = dateInKey(key);
  expect(date.day).toBe("2026-03-01");
  expect([date.startOf("2026-03-01") < key, key < date.startOf("2026-03-02")]).toEqual([true, true]);
});

test.each([
  `${folder("CloudTrail-Digest")}${A}_CloudTrail-Digest_eu-west-1_main_eu-west-1_20260301T000500Z.json.gz`,
  `AWSLogs/${A}/ELBAccessLogTestFile`,
  `AWSLogs/${A}/ELBConnectionLogTestFile`,
])("%s is no log", (key) => expect(namesOfObject("bucket", key)).toBeUndefined());

test("an address names a folder, unless it ends in a star", () => {
  const urls = ["s3://b1", "S3://b1/a", "s3://b1/a b/", "s3://b1/a*", "s3://b1/*/a", "s3:/b1", "s3://u:p@b1/"];
  expect(urls.map((url) => bucketPrefixOf(url)?.prefix)).toEqual(["", "a/", "a b/", "a", ...Array(3).fill(undefined)]);
});

test("opens the state of version 1, and finds an object's receipt where that version filed it", async () => {
  const store = new DirectoryStore(`${ROOT}/test/data/buckets-v1`);
  const place = receiptPlaceOf("shipped", "shop/date=2026-03-01/1772359200-a.log");
  expect((await readReceipts(store, [place]))[place.page][place.id]).toMatchObject({ turn: 1, upTo: { bytes: 26 } });
  expect(await readProgress(store, { bucket: "shipped", prefix: "shop/" })).toMatchObject({ hasSweptAll: true });
  expect(await readChain(store, "shipped", "shop/shipped")).toMatchObject({ sequence: 2 });
  const { kind, key } = bucketCheckpointPlace(store, "shipped");
  const { chain, pending, receipts } = await readDocument(store, kind, key);
  expect([chain.sequence, pending.key, Object.keys(receipts)]).toEqual([3, chain.previous.key, [place.page]]);
});
