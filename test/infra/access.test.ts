/** What each policy allows, asked of an IAM evaluator with the bucket's own policy in force. */
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { expect, test } from "vitest";
import { keySegment } from "../../core/storage/archive/keys.ts";
import { Iam } from "../support/cloud/iam.ts";
import { synthesize } from "../support/cloud/template.ts";

const ONCE = { "if-none-match": "*" };
const archiveOf = (host) => `archives/app/2026-03-01/${host}/120000-0001-ab.log.gz`;

async function judge() {
  const withGrants = (archive) => {
    const role = (id) => new Role(archive, id, { assumedBy: new ServicePrincipal("ec2.amazonaws.com") });
    archive.grantHost(role("granted"), { host: "web1" });
    archive.grantHost(role("starry"), { host: "*" });
    archive.grantReader(role("grantedReader"));
    archive.grantOperator(role("grantedOperator"));
  };
  const template = await synthesize("stack: { prefix: p, kms_key: true }", withGrants);
  const iam = new Iam(template);
  iam.addCaller("tagged", "ConfinedHostPolicy", { "cordwood-host": "web1" });
  iam.addCaller("untagged", "ConfinedHostPolicy");
  iam.addCaller("anyHost", "HostPolicy");
  iam.addCaller("reader", "ReaderPolicy");
  iam.addCaller("operator", "OperatorPolicy");
  iam.addCaller("admin", { Version: "2012-10-17", Statement: [{ Effect: "Allow", Action: "*", Resource: "*" }] });
  const may = (accessKey, operation, key, headers = {}, tags = {}) =>
    iam.allowsS3({ accessKey, operation, bucket: "logs", key: key && `p/${key}`, headers, tags }, true);
  return { iam, may, template };
}

test("a confined host adds its own archives and reports, and writes nowhere else", async () => {
  const { may } = await judge();
  const elsewhere = [
    archiveOf("web2"),
    `${archiveOf("web2")}.age`,
    archiveOf("web10"),
    "archives/web1/2026-03-01/web2/x.log.gz",
    "archives/app/2026-03-01/web2/2026-03-01/web1/x.log.gz",
    "archives/app/2026-03-01/web1/deeper/x.log.gz",
    "archives/app/2026-03-01/web2/web1/x.log.gz",
    "reports/web2/x.json",
    "reports/web1/../web2/x.json",
    "catalog/app/2026-03-01/web1/x.json",
    "state/holds.json",
  ];
  for (const host of ["tagged", "granted"]) {
    for (const key of [archiveOf("web1"), `${archiveOf("web1")}.age`, "reports/web1/x.json"])
      expect(await may(host, "PutObject", key, ONCE)).toBe(true);
    for (const key of elsewhere) expect(await may(host, "PutObject", key, ONCE), `${host} ${key}`).toBe(false);
  }
  for (const host of ["untagged", "starry"]) expect(await may(host, "PutObject", archiveOf("web1"), ONCE)).toBe(false);
  expect(await may("starry", "PutObject", archiveOf(keySegment("*")), ONCE)).toBe(true);
  expect(await may("anyHost", "PutObject", archiveOf("web2"), ONCE)).toBe(true);
});

test("no host can read, list, delete, tag, replace or freeze, not even its own archive", async () => {
  const { may } = await judge();
  const key = archiveOf("web1");
  const attempts = [
    ...["GetObject", "DeleteObject", "DeleteObjectVersion", "PutObjectTagging", "RestoreObject"].map((name) => [
      name,
      key,
    ]),
    ["ListObjectsV2", ""],
    ["PutObject", key],
    ["PutObject", "reports/web1/x.json"],
    ["PutObject", key, { ...ONCE, "x-amz-storage-class": "DEEP_ARCHIVE" }],
    ["PutObject", key, { ...ONCE, "x-amz-server-side-encryption-customer-algorithm": "AES256" }],
  ];
  for (const host of ["tagged", "granted", "anyHost"]) {
    for (const attempt of attempts) expect(await may(host, ...attempt), `${host} ${attempt}`).toBe(false);
  }
});

test("the bucket refuses even an administrator a replacement, or a request without TLS", async () => {
  const { iam, may } = await judge();
  expect(await may("admin", "PutObject", archiveOf("web1"), ONCE)).toBe(true);
  expect(await may("admin", "PutObject", archiveOf("web1"))).toBe(false);
  expect(await may("admin", "PutObject", archiveOf("web1"), { "if-match": "abc" })).toBe(false);
  expect(await may("admin", "ReplicateObject", archiveOf("web1"))).toBe(false);
  const inClear = { "aws:SecureTransport": "false" };
  expect(await iam.allows("admin", "s3:GetObject", "arn:aws:s3:::logs/p/x", inClear)).toBe(false);
});

test("another tool's multipart upload can add an archive, and cannot replace one", async () => {
  const { may } = await judge();
  const key = archiveOf("web1");
  for (const step of ["CreateMultipartUpload", "UploadPart"]) expect(await may("admin", step, key), step).toBe(true);
  expect(await may("admin", "CompleteMultipartUpload", key, ONCE)).toBe(true);
  expect(await may("admin", "CompleteMultipartUpload", key)).toBe(false);
});

test("a host can use the KMS key only through S3", async () => {
  const { iam, template } = await judge();
  const { arn } = template.one("AWS::KMS::Key");
  for (const action of ["kms:Decrypt", "kms:GenerateDataKey"]) {
    expect(await iam.allows("tagged", action, arn, { "kms:ViaService": "s3.us-east-1.amazonaws.com" })).toBe(true);
    expect(await iam.allows("tagged", action, arn)).toBe(false);
  }
});

test("with a lock on archives only, the index function may lock an archive for the period and no longer", async () => {
  const template = await synthesize("stack: { object_lock: { mode: compliance, period: 400d, scope: archives } }");
  expect(template.one("AWS::S3::Bucket").ObjectLockConfiguration.Rule.DefaultRetention.Days).toBe(14);
  const iam = new Iam(template);
  const mayLock = (caller, key, days) =>
    iam.allows(caller, "s3:PutObjectRetention", `arn:aws:s3:::logs/${key}`, {
      "s3:object-lock-remaining-retention-days": String(days),
    });
  for (const caller of ["Index", "Sweep"]) expect(await mayLock(caller, archiveOf("web1"), 400)).toBe(true);
  expect(await mayLock("Index", archiveOf("web1"), 401)).toBe(false);
  expect(await mayLock("Index", "state/holds.json", 400)).toBe(false);
  expect(await mayLock("Retention", archiveOf("web1"), 400)).toBe(false);
});

test("who may do what to an archive", async () => {
  const { may } = await judge();
  const key = archiveOf("web1");
  const acts = {
    read: ["GetObject", key],
    add: ["PutObject", key, ONCE],
    delete: ["DeleteObject", key],
    restore: ["RestoreObject", key],
    untag: ["PutObjectTagging", key],
    expire: ["PutObjectTagging", key, {}, { "cordwood-retention": "EXPIRE" }],
    hold: ["PutObject", "state/holds.json"],
  };
  const expected = {
    reader: ["read"],
    grantedReader: ["read"],
    operator: ["read", "restore", "untag", "hold"],
    grantedOperator: ["read", "restore", "untag", "hold"],
    Index: ["read"],
    Sweep: ["read"],
    Rollup: ["read"],
    Report: [],
    Watchdog: ["read"],
    Notify: [],
    Retention: ["read", "untag", "expire"],
  };
  for (const [caller, allowed] of Object.entries(expected)) {
    for (const [name, act] of Object.entries(acts)) {
      expect(await may(caller, ...act), `${caller} ${name}`).toBe(allowed.includes(name));
    }
  }
});
