/** Checks the store: whether this host can add to it, what its server lacks, and whether anything maintains it. */

import { maintenanceWarning } from "../../../core/monitoring/fleet/maintenance.ts";
import type { Settings } from "../../../core/settings/schema.ts";
import { keySegment, LIVE } from "../../../core/storage/archive/keys.ts";
import { capabilitiesOf } from "../../../core/storage/store/capabilities.ts";
import type { ServerFeatures } from "../../../core/storage/store/upload-probe.ts";
import { transitionRulesFor } from "../../../core/upkeep/retention/lifecycle.ts";
import { retentionRulesOf } from "../../../core/upkeep/retention/state.ts";
import { checkArchiveIsMounted } from "../../spool/destinations/find-store.ts";
import { openConfiguredStore } from "../../system/open-store.ts";
import { type DoctorFinding, type HostSetup, notChecked, probeLimits, warning } from "./finding.ts";
import { writable } from "./folders.ts";
import { scratchFileAccess } from "./scratch-file.ts";
import { clockSkew } from "./services.ts";

function* lacking(
  { conditionalWrites, takesTwoChecksums, hasTags }: ServerFeatures,
  settings: Settings,
): Generator<DoctorFinding> {
  if (conditionalWrites !== "enforced")
    yield warning(
      `conditional writes are ${conditionalWrites} by the server, so nothing stops an upload from replacing an archive`,
      "Turn on versioning, if the server has it. Shipping works, and maintainers use locks instead.",
    );
  if (!takesTwoChecksums)
    yield { status: "ok", message: "the server takes only one checksum, so uploads carry MD5 and no SHA-256" };
  if (hasTags) return;
  const message = "the server has no object tags, so archives cannot move between tiers";
  const wantsTiers = settings.retention && transitionRulesFor(retentionRulesOf(settings).policies).length > 0;
  yield wantsTiers ? warning(message, "Give the retention policy `tiers: {}`.") : { status: "ok", message };
}

/** Checks that the host can write to the store, using only a host's rights: adding under archives/, reports/ and live/. */
export async function* archiveAccess({ context }: HostSetup): AsyncGenerator<DoctorFinding> {
  const { archive, settings } = context;
  checkArchiveIsMounted(context);
  const { localPath } = capabilitiesOf(archive);
  if (localPath) return yield* writable("the archive", localPath, "archive");
  const store = await openConfiguredStore(context, probeLimits(context, 2));
  const probe = store.uploadProbe;
  if (!probe) return yield* scratchFileAccess(context, store);
  const host = keySegment(context.host);
  // Probe reports/ first. A server that ignores checksums stores the probe, which is harmless there but not in
  // archives/.
  const { checksDigests, timeMs } = await probe.write(`reports/${host}/doctor.json`);
  yield* clockSkew(timeMs, "bucket's");
  if (checksDigests) await probe.write(`archives/doctor/1970-01-01/${host}/doctor.log.gz`);
  else
    yield warning(
      "the server took an upload whose checksum was wrong",
      "Run `cordwood verify --read` from time to time.",
    );
  if (checksDigests && settings.live) await probe.write(`${LIVE}${host}/doctor.log.gz`);
  yield* lacking(await probe.features(`reports/${host}/doctor-conditions.json`), settings);
}

export async function* maintenance({ context }: HostSetup): AsyncGenerator<DoctorFinding> {
  try {
    const found = await maintenanceWarning(await openConfiguredStore(context, probeLimits(context, 1)));
    if (found) yield warning(found.message, found.advice);
  } catch (error) {
    yield notChecked(error);
  }
}
