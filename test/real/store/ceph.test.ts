import { parseLocation } from "../../../core/store/location.ts";
import { S3Store } from "../../../core/store/s3.ts";
import { storeConformance } from "../../core/store/conformance.ts";
import { cephBucket } from "../../support/ceph.ts";

storeConformance(async () => {
  const { name, endpoint } = await cephBucket();
  return new S3Store(parseLocation(`s3://${name}/prefix`), { endpoint, attempts: 2 });
});
