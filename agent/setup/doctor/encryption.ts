import { parseRecipients } from "../../../core/base/age/keys.ts";
import { CordwoodError } from "../../../core/base/errors.ts";
import { plural } from "../../../core/base/units.ts";
import { policyRulesOf } from "../../../core/intake/policy/rules.ts";
import type { Settings } from "../../../core/settings/schema.ts";
import { probeArchiveName } from "./archive-name-probe.ts";
import { type DoctorFinding, type HostSetup, problem } from "./finding.ts";

/** Each `encrypt` setting that a host uses, with what it is for. */
function encryptSettings(settings: Settings): Array<[logs: string, recipients: string[]]> {
  return policyRulesOf(settings).flatMap(({ kind, match, encrypt }): [string, string[]][] =>
    encrypt?.length && kind !== "cloudwatch"
      ? [[kind === "journal" ? "the journal" : match.join(", "), [...encrypt]]]
      : [],
  );
}

export async function* encryption({ context }: HostSetup): AsyncGenerator<DoctorFinding> {
  const encrypted = encryptSettings(context.settings);
  for (const [logs, texts] of encrypted) {
    try {
      yield { status: "ok", message: `${logs} is encrypted for ${plural(parseRecipients(texts).length, "recipient")}` };
    } catch (error) {
      if (!(error instanceof CordwoodError)) throw error;
      yield problem(`${logs} is not archived: ${error.message}`, error.advice ?? "");
    }
  }
  if (encrypted.length === 0) return;
  // A policy from the first release allows only keys that end in .log.gz.
  const message = "this host may not add encrypted archives";
  const advice = "Deploy the stack again, or let this host's policy write keys that end in .log.gz.age.";
  await probeArchiveName(context, { host: context.host, suffix: ".log.gz.age" }, { message, advice });
}
