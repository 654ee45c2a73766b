/** Checks the rules that name hosts and streams after a log's path. */

import { bareVariableIn } from "../../../core/settings/template-names.ts";
import { probeArchiveName } from "./archive-name-probe.ts";
import { type DoctorFinding, type HostSetup, warning } from "./finding.ts";
import { originsOnHost } from "./log-policies.ts";

/** The first host other than this one that a log is archived under. */
function otherHost(setup: HostSetup): string | undefined {
  const { policies, host: ownHost } = setup.context;
  return originsOnHost(setup)
    .map((origin) => policies.policyFor(origin).provenance.host)
    .find((host) => host !== ownHost);
}

export async function* namedHosts(setup: HostSetup): AsyncGenerator<DoctorFinding> {
  const { settings } = setup.context;
  const rules = [...(settings.logs ?? []), ...(settings.sources?.files ?? [])];
  for (const { stream } of rules) {
    const name = typeof stream === "string" && bareVariableIn(stream);
    if (name) yield warning(`the stream ${stream} is plain text, and no template`, `For the value, write \${${name}}.`);
  }
  const host = rules.some((rule) => rule.host) ? otherHost(setup) : undefined;
  if (host === undefined) return;
  const message = `the settings archive logs under the host ${host}, and this machine may not`;
  const advice = "Give this machine a policy that is not confined to one host; see docs/reference/templates.md.";
  await probeArchiveName(setup.context, { host, suffix: ".log.gz" }, { message, advice });
}
