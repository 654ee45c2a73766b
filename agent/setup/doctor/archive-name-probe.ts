/** Asks a bucket whether this host's policy allows an archive of some name, without storing one. */

import { failure } from "../../../core/base/errors.ts";
import { keySegment } from "../../../core/storage/archive/keys.ts";
import type { Context } from "../../system/context.ts";
import { openConfiguredStore } from "../../system/open-store.ts";
import { probeLimits } from "./finding.ts";

/** Throws `refusal` if the bucket refuses an archive under `host` whose key ends in `suffix`. */
export async function probeArchiveName(
  context: Context,
  { host, suffix }: { readonly host: string; readonly suffix: string },
  refusal: { readonly message: string; readonly advice: string },
): Promise<void> {
  const probe = (await openConfiguredStore(context, probeLimits(context, 2))).uploadProbe;
  if (!probe) return;
  // A server that ignores checksums would store the probe among the archives.
  if (!(await probe.write(`reports/${keySegment(context.host)}/doctor.json`)).checksDigests) return;
  await probe.write(`archives/doctor/1970-01-01/${keySegment(host)}/doctor${suffix}`).catch((cause: unknown) => {
    throw failure(refusal.message, cause, refusal.advice);
  });
}
