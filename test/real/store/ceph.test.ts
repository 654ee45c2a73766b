import { PutBucketVersioningCommand } from "@aws-sdk/client-s3";
import { describe, expect, test } from "vitest";
import { parseLocation } from "../../../core/storage/store/location.ts";
import { openStore } from "../../../core/storage/store/open.ts";
import { S3Store } from "../../../core/storage/store/s3.ts";
import { storeConformance } from "../../core/storage/store/conformance.ts";
import { cephBucket } from "../../support/ceph.ts";

storeConformance(async () => {
  const { name, endpoint } = await cephBucket();
  return new S3Store(parseLocation(`s3://${name}/prefix`), { endpoint, attempts: 2 });
});

describe("in a versioned bucket, where Ceph ignores If-None-Match and fails every If-Match", () => {
  async function versionedStore() {
    const { name, endpoint, client } = await cephBucket();
    await client.send(new PutBucketVersioningCommand({ Bucket: name, VersioningConfiguration: { Status: "Enabled" } }));
    return openStore(parseLocation(`s3://${name}`), { endpoint });
  }

  test("one of several writers replaces a version", async () => {
    const store = await versionedStore();
    await store.put("k", Buffer.from("first"));
    const condition = { ifVersion: (await store.get("k")).version };
    const won = await Promise.all(["0", "1", "2"].map((text) => store.put("k", Buffer.from(text), condition)));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(String((await store.get("k")).body)).toBe(String(won.indexOf(true)));
  });

  test("one of several writers takes a free key", async () => {
    const store = await versionedStore();
    const won = await Promise.all(["0", "1", "2"].map((text) => store.put("k", Buffer.from(text), { ifAbsent: true })));
    expect([await store.enforcesConditions(), won.filter(Boolean).length]).toEqual([false, 1]);
    expect(String((await store.get("k")).body)).toBe(String(won.indexOf(true)));
  });
});
