import { capabilitiesOf } from "../../../core/storage/store/capabilities.ts";
import { isDirect, secretLookupOf } from "../../report/targets.ts";
import { type DoctorFinding, type HostSetup, warning } from "./finding.ts";
import { isMaintainer } from "./services.ts";

/** Sends each Riemann target a message with no event, which its server acknowledges without storing anything. */
export async function* riemannTargets({ context }: HostSetup): AsyncGenerator<DoctorFinding> {
  for (const target of context.settings.alerts?.filter(({ type }) => type === "riemann") ?? []) {
    if (!capabilitiesOf(context.archive).isMaintainedByRuns && !isDirect(context, target) && !isMaintainer()) {
      yield { status: "ok", message: `${target.name} was not checked, as the stack or the maintainer sends to it` };
      continue;
    }
    const { sendEvents } = await import("../../../core/monitoring/alerts/send/riemann-connection.ts");
    const { isAccepted, words } = await sendEvents([], target, secretLookupOf(context));
    yield isAccepted
      ? { status: "ok", message: `the target ${target.name} answers` }
      : warning(`cannot send to the target ${target.name}: ${words}`, "Check its settings, and that Riemann runs.");
  }
}
