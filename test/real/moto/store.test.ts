import { randomUUID } from "node:crypto";
import { CreateBucketCommand } from "@aws-sdk/client-s3";
import { afterAll, beforeAll } from "vitest";
import { parseLocation } from "../../../core/storage/store/location.ts";
import { S3Store } from "../../../core/storage/store/s3.ts";
import { storeConformance } from "../../core/storage/store/conformance.ts";
import { startMoto } from "../../support/moto.ts";

let moto: Awaited<ReturnType<typeof startMoto>>;
beforeAll(async () => {
  moto = await startMoto();
});
afterAll(() => moto?.stop());

async function open() {
  const Bucket = randomUUID();
  await moto.s3.send(new CreateBucketCommand({ Bucket }));
  return new S3Store(parseLocation(`s3://${Bucket}/prefix`), { endpoint: moto.endpoint, attempts: 2 });
}

// moto stores an upload whose checksums are wrong, and answers 500 to an empty set of tags.
storeConformance(open, { checksChecksums: false, takesEmptyTagSet: false });
