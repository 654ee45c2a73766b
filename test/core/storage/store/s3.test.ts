import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { parseLocation } from "../../../../core/storage/store/location.ts";
import { S3Store } from "../../../../core/storage/store/s3.ts";
import { FrozenError, UnavailableError } from "../../../../core/storage/store/store.ts";
import { s3Server } from "../../../support/s3-server.ts";
import { readAll, storeConformance, uploadOf } from "./conformance.ts";

async function connect(address = "s3://logs", options = {}) {
  const server = await s3Server();
  return { server, store: new S3Store(parseLocation(address), { endpoint: server.endpoint, attempts: 3, ...options }) };
}

describe.each(["s3://logs", "s3://logs/some/prefix"])("%s, two keys to a page", (address) => {
  storeConformance(async () => {
    const { server, store } = await connect(address, { attempts: 1 });
    server.pageSize = 2;
    return store;
  });
});

test("a listing that is out of order across pages fails, and is never used", async () => {
  const { server, store } = await connect();
  Object.assign(server, { pageSize: 1, modes: ["keeps folders"] });
  for (const key of ["a/1", "a.b/1"]) await store.put(key, Buffer.from(key));
  await expect(Array.fromAsync(store.list(""))).rejects.toThrow("out of order");
});

test.each([
  [[], 3 + 2],
  [["keeps folders"], 3 + 2 * 3],
])("a server's order is probed once, and only a server in another order is walked: %j", async (modes, requests) => {
  const { server, store } = await connect("s3://logs", { probesServer: true });
  server.modes = modes;
  const keys = ["archives/a.b/day/host/1", "archives/a/day/host/1"];
  for (const key of keys) server.bucket.put(key, Buffer.from(key));
  for (const _ of [1, 2])
    expect(await Array.fromAsync(store.list("archives/", "archives/a.c"))).toMatchObject([{ key: keys[1] }]);
  expect(server.requests).toHaveLength(requests);
});

const content = randomBytes(500_000);

test("a PUT carries both checksums and no content encoding", async () => {
  const { server, store } = await connect();
  await store.put("a.gz", uploadOf(content), { ifAbsent: true });
  const [{ headers }] = server.requests;
  expect(Object.keys(headers)).toEqual(expect.arrayContaining(["content-md5", "x-amz-checksum-sha256"]));
  expect([headers["if-none-match"], headers["content-encoding"]]).toEqual(["*", undefined]);
});

test.each([{ status: 503, code: "SlowDown" }, { status: 409, code: "ConditionalRequestConflict" }, { hang: true }])(
  "a streamed PUT is sent again after %j",
  async (fault) => {
    const { server, store } = await connect("s3://logs", { timeoutMs: 1000 });
    server.fail("PutObject", fault);
    expect(await store.put("k", uploadOf(content), { ifAbsent: true })).toBe(true);
    expect(server.bucket.objects.get("k").body.equals(content)).toBe(true);
  },
);

test("a PUT whose reply was lost leaves one object", async () => {
  const { server, store } = await connect();
  server.fail("PutObject", { dropReply: true });
  expect(await store.put("k", uploadOf(content), { ifAbsent: true })).toBe(false);
  expect(server.bucket.events).toHaveLength(1);
});

test("a download that breaks off goes on from where it was", async () => {
  const { server, store } = await connect();
  server.bucket.put("k", content);
  server.fail("GetObject", { cutAfterBytes: 100_000 }, 4);
  expect((await readAll(store, "k")).equals(content)).toBe(true);
  expect(server.requests.at(-1).headers.range).toMatch(/^bytes=[1-9]\d*-$/);
  server.fail("GetObject", { cutAfterBytes: 100_000 });
  expect((await store.get("k")).body.equals(content)).toBe(true);
});

test("an outage is told from a refusal, and the store works again afterwards", async () => {
  const { server, store } = await connect();
  await server.stop();
  await expect(store.put("k", content)).rejects.toThrow(UnavailableError);
  await server.start();
  server.fail("PutObject", { status: 403, code: "AccessDenied" });
  await expect(store.put("k", content)).rejects.toThrow("cannot write s3://logs/k: AccessDenied (HTTP 403)");
  expect(await store.put("k", content)).toBe(true);
  expect(server.requests).toHaveLength(2);
});

test("a missing bucket is not a missing key", async () => {
  const { store } = await connect("s3://other");
  await expect(store.get("k")).rejects.toMatchObject({ advice: expect.stringContaining("bucket's name") });
});

test("a bucket in another region is followed there", async () => {
  const { server, store } = await connect();
  server.fail("PutObject", { status: 301, code: "PermanentRedirect", headers: { "x-amz-bucket-region": "eu-west-1" } });
  await store.put("k", uploadOf(content));
  expect(server.requests.at(-1).headers.authorization).toContain("/eu-west-1/");
});

test("a frozen object is listed, and cannot be read", async () => {
  const { server, store } = await connect();
  server.bucket.put("k", content);
  server.bucket.transition("k", "GLACIER");
  expect(await store.head("k")).toMatchObject({ tier: "GLACIER" });
  await expect(store.get("k")).rejects.toThrow(FrozenError);
  await expect(readAll(store, "k")).rejects.toThrow(FrozenError);
});
