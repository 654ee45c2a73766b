import { isInPod } from "../../../core/base/in-pod.ts";
import { formatExactDuration } from "../../../core/base/units.ts";
import type { DoctorFinding, HostSetup } from "./finding.ts";

export const LIVE_HINT = "`cordwood install --live 5m` ships new lines every five minutes";

/** Says how long a line is only on this host. Neither choice is a fault. */
export function* liveLines({ context }: HostSetup): Generator<DoctorFinding> {
  const { live } = context.settings;
  const hint = isInPod() ? "`live: 10s` in the settings ships new lines every ten seconds" : LIVE_HINT;
  const message = live
    ? `new lines are shipped every ${formatExactDuration(live)}, if Cordwood is started that often`
    : `a line is only on this host until its log is rotated; ${hint}`;
  yield { status: "ok", message };
}
