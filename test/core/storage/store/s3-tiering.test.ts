import { expect, test } from "vitest";
import { parseLocation } from "../../../../core/storage/store/location.ts";
import { S3Store } from "../../../../core/storage/store/s3.ts";
import { s3Server } from "../../../support/s3-server.ts";

test("a 405 for a delete marker is told apart from a 405 for every key", async () => {
  const server = await s3Server();
  const { tiering } = new S3Store(parseLocation("s3://logs"), { endpoint: server.endpoint });
  server.bucket.versioned = true;
  for (const key of ["deleted", "kept"]) server.bucket.put(key, Buffer.from(key));
  server.bucket.delete("deleted");
  await tiering.setTags("deleted", { a: "1" });
  await tiering.setTags("kept", { a: "1" });
  expect([await tiering.tags("deleted"), await tiering.tags("kept")]).toEqual([undefined, { a: "1" }]);

  server.intercept = () => ({ status: 405, code: "MethodNotAllowed" });
  await expect(tiering.setTags("kept", {})).rejects.toThrow("HTTP 405");
  expect(await tiering.supportsTags()).toBe(false);
});
