/** Checks a store that cannot try an upload out, such as HDFS, by writing a small file and deleting it. */
import { randomUUID } from "node:crypto";
import { isLoopback } from "../../../core/settings/webhook-address.ts";
import { WORK_FOLDER } from "../../../core/storage/store/directory-layout.ts";
import type { Store } from "../../../core/storage/store/store.ts";
import type { Context } from "../../system/context.ts";
import { hdfsCredentials } from "../../system/open-store.ts";
import { type DoctorFinding, warning } from "./finding.ts";
import { clockSkew } from "./services.ts";

export async function* scratchFileAccess(context: Context, store: Store): AsyncGenerator<DoctorFinding> {
  const isExposed = !store.capabilities.serversWithoutTls.every((address) => isLoopback(address.replace(/:\d+$/, "")));
  if (isExposed && "delegation" in (await hdfsCredentials(context)))
    yield warning("the HDFS token crosses the network without TLS", "Use swebhdfs:// and the HTTPS port.");
  // No listing shows a file in the work folder, and a later writer removes one that is left there.
  const key = `${WORK_FOLDER}/doctor-${randomUUID()}.tmp`;
  await store.put(key, Buffer.from("doctor\n"));
  const written = await store.head(key);
  await store.delete(key);
  yield* clockSkew(written?.modifiedMs, "name node's");
}
