/** The commands under the policy of `policy reader --stream`, on servers that enforce it. */
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { CreateBucketCommand, GetObjectCommand, ListObjectsV2Command, S3Client } from "@aws-sdk/client-s3";
import { expect, onTestFinished, test } from "vitest";
import { DAY_MS } from "../../../core/base/units.ts";
import { cephBucket } from "../../support/ceph.ts";
import { keysOfUser, startMinio } from "../../support/real-s3-servers.ts";
import { execute, jsonLines, ROOT, sandbox } from "../../support/sandbox.ts";

const LIMIT = ["--stream", "web.*", "--stream", "my app"];
const daysAgo = (days) => new Date(Date.now() - days * DAY_MS).toISOString();

async function withUserPolicy() {
  const CORDWOOD_ARCHIVE = "s3://logs/eu";
  const server = await startMinio({
    reader: (await sandbox({ CORDWOOD_ARCHIVE }).ok("policy", "reader", ...LIMIT)).stdout,
  });
  onTestFinished(server.stop);
  await server.client.send(new CreateBucketCommand({ Bucket: "logs" }));
  const machine = (user) => sandbox({ AWS_ENDPOINT_URL: server.endpoint, CORDWOOD_ARCHIVE, ...keysOfUser(user) });
  return {
    admin: machine("admin"),
    reader: machine("reader"),
    endpoint: server.endpoint,
    Bucket: "logs",
    prefix: "eu/",
  };
}

async function withBucketPolicy() {
  const [{ env, endpoint, name }, user] = [await cephBucket(), `reader-${randomUUID()}`];
  const keys = keysOfUser(user);
  const ceph = (...args) => execute(join(ROOT, "test/tools/ceph-s3"), ["admin", "user", ...args, "--uid", user]);
  await ceph("create", "--display-name", user, "--access-key", user, "--secret", keys.AWS_SECRET_ACCESS_KEY);
  onTestFinished(() => ceph("rm"));
  const admin = sandbox(env);
  await admin.ok("policy", "--readers", user, ...LIMIT, "--apply");
  return { admin, reader: sandbox({ ...env, ...keys }), endpoint, Bucket: name, prefix: "" };
}

test.each([
  ["MinIO", withUserPolicy],
  ["Ceph", withBucketPolicy],
])("on %s, a limited reader finds its own lines, and can neither read nor list the rest", async (_, startServer) => {
  const { admin, reader, endpoint, Bucket, prefix } = await startServer();
  for (const stream of ["web.shop", "web.cart", "my app", "secret"]) {
    const files = [40, 39, 4].map((days) =>
      admin.write(
        `${stream}-${days}.log`,
        `time=${daysAgo(days + 3)} status=500 msg=needle\n`.repeat(200),
        daysAgo(days),
      ),
    );
    await admin.ok("import", "--stream", stream, ...files);
  }
  await admin.ok("maintain");
  for (const args of [
    ["search", "needle"],
    ["search", "needle", "--since", "42d", "--until", "6d"],
    ["query", "status:500 | stats count() by _stream | sort _stream"],
    ["ls", "--json"],
    ["cat"],
    ["tail"],
    ["verify", "--read", "--json"],
  ]) {
    const [own, all] = await Promise.all([reader, admin].map((box) => box.cordwood(...args, ...LIMIT)));
    expect([args, own.status, own.stderr]).toEqual([args, 0, all.stderr]);
    expect(own.stdout).toBe(all.stdout);
  }
  for (const limit of [[], ["--stream", "secret"]]) {
    const refused = await reader.cordwood("search", "needle", ...limit);
    expect(refused).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining(limit.length ? "403" : "--stream"),
    });
  }

  const credentials = { accessKeyId: reader.env.AWS_ACCESS_KEY_ID, secretAccessKey: reader.env.AWS_SECRET_ACCESS_KEY };
  const client = new S3Client({ endpoint, credentials, forcePathStyle: true });
  const [{ key }] = jsonLines((await admin.ok("ls", "--stream", "secret", "--json")).stdout);
  const listings = ["archives/", "archives/s", "catalog/", "catalog/_spans/", "rollups/", "live/", "state/"].flatMap(
    (folder) => [undefined, "/"].map((Delimiter) => ({ Prefix: prefix + folder, Delimiter })),
  );
  for (const command of [
    new GetObjectCommand({ Bucket, Key: prefix + key }),
    ...[...listings, { Prefix: prefix }, {}].map((input) => new ListObjectsV2Command({ Bucket, ...input })),
  ]) {
    const status = await client.send(command).then(
      () => 200,
      (error) => error.$metadata.httpStatusCode,
    );
    expect([command.input, status]).toEqual([command.input, 403]);
  }

  admin.settings(
    "live: 1s\nlogs: [{ match: live.log, stream: web.live }]\nparsers: [{ stream: secret, extract: 'a <b>' }]",
  );
  await admin.ok(
    "run",
    "-s",
    "state",
    admin.write("app.conf", `${admin.write("live.log", "needle\n")} {\nrotate 1\n}\n`),
  );
  await admin.ok("maintain");
  const { stdout, stderr } = await reader.ok("query", "* | stats count()", "--json", ...LIMIT);
  expect(stdout).toContain("1800");
  expect(stderr).toMatch(/live lines are left out/);
  expect(stderr).toMatch(/without the archive's parsers/);
});
